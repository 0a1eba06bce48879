/** Runs jobs one after the other, so that calls take effect in the order in which they were made. */
export class Queue {
  private tail: Promise<unknown> = Promise.resolve();

  run<Result>(job: () => Result | Promise<Result>): Promise<Result> {
    const result = this.tail.then(job);
    this.tail = result.catch(() => {});
    return result;
  }
}
