/**
 * Counts the problems of a stream, which may run for days and repeat a fault thousands of times a second. The
 * first ones are told, and later ones ever more rarely, with the count.
 */
export class ProblemCounter {
  count = 0;

  constructor(
    private readonly tell: (message: string) => void,
    private readonly toldInFull: number = 100,
  ) {}

  readonly add = (message: string): void => {
    this.count++;
    if (this.count <= this.toldInFull) this.tell(message);
    else if (Number.isInteger(Math.log2(this.count))) this.tell(`${message} (${this.count} so far)`);
  };
}
