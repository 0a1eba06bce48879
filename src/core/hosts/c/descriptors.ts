// Watches descriptors through an epoll of its own. Node's way would make them non-blocking, and would not
// report a hang-up or an error as epoll does.
import { koffi, libcFunction } from "./native.js";

export const EPOLLIN = 0x1;
export const EPOLLHUP = 0x10;
const EPOLLONESHOT = 0x40000000;
const EPOLLET = 0x80000000;
const EPOLL_CLOEXEC = 0x80000;
const [ADD, DELETE, MODIFY] = [1, 2, 3];

/** `struct epoll_event` is packed on x86-64 only. In words of 32 bits: its size, and the place of its data. */
const [EVENT_WORDS, DATA_WORD] = process.arch === "x64" ? [3, 1] : [4, 2];
const EVENTS_AT_ONCE = 64;

const epollCreate = libcFunction("int epoll_create1(int)");
const epollControl = libcFunction("int epoll_ctl(int, int, int, void *)");
const epollWait = libcFunction("int epoll_wait(int, void *, int, int)");

export interface Watch {
  readonly fd: number;
  /** The wanted bits of epoll. */
  readonly events: number;
  /** Called once; `resume` asks for the next time. */
  onEvents(events: number): void;
}

export class Descriptors {
  readonly descriptor: number = epollCreate(EPOLL_CLOEXEC);
  private readonly watches = new Map<number, Watch>();
  /** It would be closed if it were collected. */
  readonly poller = koffi.node.poll(this.descriptor, { readable: true }, () => this.dispatch());

  /** Gives 0 or a negative errno. */
  add(watch: Watch): number {
    const result = this.control(ADD, watch);
    if (result === 0) this.watches.set(watch.fd, watch);
    return result;
  }

  /** After `onEvents`. One that reports edges has never paused. */
  resume(watch: Watch): void {
    if ((watch.events & EPOLLET) === 0) this.update(watch);
  }

  update(watch: Watch): void {
    if (this.watches.get(watch.fd) === watch) this.control(MODIFY, watch);
  }

  remove(watch: Watch): void {
    // The binding may have closed the descriptor, and another watch may have its number now.
    if (this.watches.get(watch.fd) !== watch) return;
    this.watches.delete(watch.fd);
    this.control(DELETE, watch);
  }

  dispatch(): void {
    const words = new Uint32Array(EVENTS_AT_ONCE * EVENT_WORDS);
    const count = epollWait(this.descriptor, words, EVENTS_AT_ONCE, 0);
    const found = Array.from({ length: Math.max(count, 0) }, (_, index) => index * EVENT_WORDS).map(
      (at) => [this.watches.get(words[at + DATA_WORD]), words[at]] as const,
    );
    for (const [watch, events] of found) watch?.onEvents(events);
  }

  private control(action: number, { fd, events }: Watch): number {
    const event = new Uint32Array(EVENT_WORDS);
    event[0] = events & EPOLLET ? events : events | EPOLLONESHOT;
    event[DATA_WORD] = fd;
    return epollControl(this.descriptor, action, fd, event) === 0 ? 0 : -koffi.errno();
  }
}
