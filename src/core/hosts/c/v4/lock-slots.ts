// The slots of version 4 that lock data, for many readers or one writer.
import { type Data, dataHandles } from "../data.js";
import { ERRNO, type Pointer } from "../native.js";
import type { Runtime } from "../runtime.js";
import type { Finish, Table } from "../table.js";

type Mode = "read" | "write";

class Lock {
  private readers = 0;
  private hasWriter = false;
  private readonly waiting: { mode: Mode; finish: Finish }[] = [];

  tryTake(mode: Mode): boolean {
    if (this.hasWriter || (mode === "write" && this.readers > 0)) return false;
    if (mode === "write") this.hasWriter = true;
    else this.readers++;
    return true;
  }

  wait(mode: Mode, finish: Finish): void {
    this.waiting.push({ mode, finish });
  }

  release(): void {
    if (this.hasWriter) this.hasWriter = false;
    else this.readers = Math.max(this.readers - 1, 0);
    while (this.waiting.length > 0 && this.tryTake(this.waiting[0].mode)) this.waiting.shift()?.finish(0);
  }
}

const locks = new WeakMap<Data, Lock>();

export function serveLocks(table: Table, runtime: Runtime): void {
  const take = (mode: Mode) => (finish: Finish, data: Pointer) => {
    if (lockOf(data).tryTake(mode)) return finish(0);
    if (!runtime.engine.canWaitForThreads) runtime.reportHang("a wait for locked data, with --threads-max 1");
    lockOf(data).wait(mode, finish);
  };
  const tryTake = (mode: Mode) => (data: Pointer) => (lockOf(data).tryTake(mode) ? 0 : ERRNO.EAGAIN);
  table.serveBlocking(17, "void data_lock_read(ptr)", take("read"));
  table.serve(18, "int data_try_lock_read(ptr)", tryTake("read"));
  table.serveBlocking(19, "void data_lock_write(ptr)", take("write"));
  table.serve(20, "int data_try_lock_write(ptr)", tryTake("write"));
  table.serve(21, "void data_unlock(ptr)", (data) => lockOf(data).release());
}

function lockOf(handle: Pointer): Lock {
  const data = dataHandles.get(handle);
  const lock = locks.get(data) ?? new Lock();
  locks.set(data, lock);
  return lock;
}
