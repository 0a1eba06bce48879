// The slots of version 4 for jobs, timers and descriptors.
import { type Pointer, writePointer } from "../native.js";
import type { Runtime } from "../runtime.js";
import type { Table } from "../table.js";
import { CTimer, timerHandles } from "./timer.js";
import { CWatch, watchHandles } from "./watch.js";

const timerAt = (handle: Pointer): CTimer => timerHandles.get(handle);
const watchAt = (handle: Pointer): CWatch => watchHandles.get(handle);

export function serveLoop(table: Table, runtime: Runtime): void {
  serveTimers(table, runtime);
  serveDescriptors(table, runtime);
  table.serve(
    73,
    "int job_post(ptr, long, int, ptr, ptr, ptr)",
    (_root, delay, timeoutSeconds, callback, argument, group) =>
      runtime.jobs.post({ delayMs: Number(delay), timeoutSeconds, callback, argument, group }),
  );
  table.serve(109, "int job_abort(ptr, int)", (_root, id) => runtime.jobs.abort(id));
}

function serveTimers(table: Table, runtime: Runtime): void {
  table.serve(
    92,
    "int timer_create(ptr, int, long, uint, uint, uint, uint, ptr, ptr, int)",
    (output, absolute, seconds, milliseconds, count, periodMs, _accuracy, callback, closure, autoUnref) => {
      const delayMs = Number(seconds) * 1000 + milliseconds - (absolute ? Date.now() : 0);
      const timer = new CTimer(runtime, {
        delayMs,
        count,
        periodMs,
        callback,
        closure,
        autoUnref: autoUnref !== 0,
      });
      writePointer(output, timer.handle);
    },
  );
  table.serve(93, "ptr timer_addref(ptr)", (timer) => timer && timerAt(timer).addref());
  table.serve(94, "void timer_unref(ptr)", (timer) => timer && timerAt(timer).unref());
  table.serve(111, "void timer_modify_period(ptr, uint)", (timer, periodMs) =>
    timerAt(timer).changePeriod(periodMs),
  );
}

function serveDescriptors(table: Table, runtime: Runtime): void {
  table.serve(
    86,
    "int evfd_create(ptr, int, uint, ptr, ptr, int, int)",
    (output, fd, events, callback, closure, autoUnref, autoClose) => {
      const options = { callback, closure, autoUnref: autoUnref !== 0, autoClose: autoClose !== 0 };
      const watch = new CWatch(runtime, fd, events, options);
      const result = watch.start();
      writePointer(output, result < 0 ? 0 : watch.handle);
      return result;
    },
  );
  table.serve(87, "ptr evfd_addref(ptr)", (watch) => watch && watchAt(watch).addref());
  table.serve(88, "void evfd_unref(ptr)", (watch) => watch && watchAt(watch).unref());
  table.serve(89, "int evfd_get_fd(ptr)", (watch) => watchAt(watch).fd);
  table.serve(90, "uint evfd_get_events(ptr)", (watch) => watchAt(watch).events);
  table.serve(91, "void evfd_set_events(ptr, uint)", (watch, events) => watchAt(watch).changeEvents(events));
}
