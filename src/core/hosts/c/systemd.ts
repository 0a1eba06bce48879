// The loop and the buses of systemd, which version 3 hands to its bindings.
import { getSystemErrorName } from "node:util";
import { Failure } from "../../io/errors.js";
import { EPOLLIN, type Watch } from "./descriptors.js";
import { loadSystemd } from "./library.js";
import { type CFunction, libraryFunction, type Pointer } from "./native.js";
import type { Runtime } from "./runtime.js";

export class Systemd {
  private library: Pointer = 0;
  private loopPointer: Pointer = 0;
  private readonly buses = new Map<string, Pointer>();
  private isQueued = false;

  constructor(private readonly runtime: Runtime) {}

  loop(): Pointer {
    this.loopPointer ||= this.openLoop();
    this.runtime.engine.holdLoop();
    return this.loopPointer;
  }

  bus(kind: "user" | "system"): Pointer {
    const loop = this.loop();
    let bus = this.buses.get(kind);
    if (!bus) {
      bus = this.create(`sd_bus_open_${kind}`, `the ${kind} bus`);
      this.find("int sd_bus_attach_event(ptr, ptr, int)")(bus, loop, 0);
      this.buses.set(kind, bus);
    }
    return bus;
  }

  private openLoop(): Pointer {
    const { descriptors, engine } = this.runtime;
    this.library = loadSystemd();
    if (!this.library) throw new Failure("the library libsystemd is not installed");
    const loop = this.create("sd_event_new", "a loop");
    const run = this.find("int sd_event_run(ptr, uint64_t)");
    const turn = (): void => this.queueTurn(run, watch);
    const watch: Watch = { fd: this.find("int sd_event_get_fd(ptr)")(loop), events: EPOLLIN, onEvents: turn };
    descriptors.add(watch);
    // Any function of the binding may have added a timer, which only a turn of the loop arms.
    engine.afterEntry = ({ kind }) => kind !== "loop" && turn();
    turn();
    return loop;
  }

  private queueTurn(run: CFunction, watch: Watch): void {
    if (this.isQueued) return;
    this.isQueued = true;
    const { alarms, descriptors, engine, limitMs, log } = this.runtime;
    const start = (): [CFunction, Pointer, number] => {
      this.isQueued = false;
      return [run, this.loopPointer, 0];
    };
    const done = (result: number): void => {
      if (result > 0) this.queueTurn(run, watch);
      else if (result === 0) descriptors.resume(watch);
      else log.error(`the loop of systemd failed: ${getSystemErrorName(result)}`);
    };
    alarms.set(0, () =>
      engine.enter({ kind: "loop", what: "the loop of systemd", group: this, limitMs, start, done }),
    );
  }

  private create(name: string, what: string): Pointer {
    const output = new BigUint64Array(1);
    const result = this.find(`int ${name}(void *)`)(output);
    if (result < 0) throw new Failure(`cannot open ${what}: ${getSystemErrorName(result)}`);
    return Number(output[0]);
  }

  private find(signature: string): CFunction {
    return libraryFunction(this.library, signature);
  }
}
