// An API of version 4, whose life goes through one control function.
import type { CallMessage, EventMessage } from "../../protocol.js";
import { apiHandles, CApi, type Declaration, type Delivery, type EventHandler } from "../api.js";
import type { Invocation } from "../engine.js";
import { hasJsonC } from "../json-c.js";
import { allocatePointers, allocateText, callerOf, free, type Pointer } from "../native.js";
import type { Runtime } from "../runtime.js";
import type { CVerb } from "../verbs.js";
import { DataList } from "./data-list.js";
import { V4Request } from "./request.js";

const CONTROL = { rootEntry: 0, preinit: 1, init: 2, orphanEvent: 4, exiting: 5 };

const controlAt = callerOf("int control(ptr, int, ptr, ptr)");
const handlerAt = callerOf("void handler(ptr, ptr, uint, ptr, ptr)");

export class V4Api extends CApi {
  readonly handle: Pointer = apiHandles.add(this);

  constructor(
    runtime: Runtime,
    declaration: Declaration,
    private readonly control: Pointer,
    public userdata: Pointer,
  ) {
    super(runtime, declaration);
    if (control && this.id !== undefined) this.listen();
  }

  /** Bindings keep the pointers of its argument, so they are never freed. */
  firstCall(): Invocation | undefined {
    const { path, uid } = this.runtime.load;
    const config = hasJsonC() ? this.settingsPointer : 0;
    const argument = allocatePointers([allocateText(path), allocateText(uid), config]);
    return this.controlCall(this.id === undefined ? CONTROL.rootEntry : CONTROL.preinit, argument);
  }

  hook(step: "init" | "exit"): Invocation | undefined {
    return step === "init"
      ? this.controlCall(CONTROL.init, 0)
      : this.controlCall(CONTROL.exiting, allocatePointers([0, 0, 0]));
  }

  createRequest(verb: CVerb, message: CallMessage): V4Request {
    return new V4Request(this, verb, message);
  }

  protected deliveryOf(message: EventMessage, findHandler: () => EventHandler | undefined): Delivery {
    const list = new DataList(message);
    let name: Pointer = 0;
    let argument: Pointer = 0;
    return {
      start: () => {
        const handler = findHandler();
        name = allocateText(message.name);
        if (handler)
          return [handlerAt(handler.callback), handler.closure, name, list.count, list.array, this.handle];
        argument = allocatePointers([name, 0, 0]);
        return this.controlCall(CONTROL.orphanEvent, argument);
      },
      done() {
        list.release();
        free(name);
        free(argument);
      },
    };
  }

  private controlCall(id: number, argument: Pointer): Invocation | undefined {
    return this.control ? [controlAt(this.control), this.handle, id, argument, this.userdata] : undefined;
  }
}
