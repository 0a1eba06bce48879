// An API of version 3. It is real memory, whose fields the binding reads.
import { valueOfItems } from "../../../binder/reply.js";
import type { CallMessage, EventMessage } from "../../protocol.js";
import { apiHandles, CApi, type Declaration, type Delivery, type EventHandler } from "../api.js";
import type { Invocation } from "../engine.js";
import { objectOf, putObject } from "../json-c.js";
import { maskOf } from "../log.js";
import {
  allocatePointers,
  allocateText,
  callerOf,
  free,
  type Pointer,
  writeInt,
  writePointer,
} from "../native.js";
import type { Runtime } from "../runtime.js";
import type { Table } from "../table.js";
import type { CVerb } from "../verbs.js";
import { V3Request } from "./request.js";

export type Tables = Record<"api" | "request" | "event", Table>;

const FIELDS = { userdata: 16, logMask: 24 };

export const hookAt = callerOf("int hook(ptr)");
const onEventAt = callerOf("void onevent(ptr, ptr, ptr)");
const handlerAt = callerOf("void handler(ptr, ptr, ptr, ptr)");

export class V3Api extends CApi {
  readonly handle: Pointer;
  onInit: Pointer = 0;
  private onEvent: Pointer = 0;

  constructor(
    runtime: Runtime,
    declaration: Declaration,
    readonly tables: Tables,
  ) {
    super(runtime, declaration);
    this.handle = apiHandles.add(this, allocatePointers([tables.api.address, this.namePointer, 0, 0]));
    this.refreshLogMask();
  }

  setUserdata(userdata: Pointer): void {
    writePointer(this.handle + FIELDS.userdata, userdata);
  }

  setOnEvent(callback: Pointer): void {
    this.onEvent = callback;
    if (callback) this.listen();
  }

  override refreshLogMask(): void {
    writeInt(this.handle + FIELDS.logMask, maskOf(this.log));
  }

  hook(step: "init" | "exit"): Invocation | undefined {
    return step === "init" && this.onInit ? [hookAt(this.onInit), this.handle] : undefined;
  }

  createRequest(verb: CVerb, message: CallMessage): V3Request {
    return new V3Request(this, verb, message, this.tables.request.address);
  }

  protected deliveryOf(message: EventMessage, findHandler: () => EventHandler | undefined): Delivery {
    let name: Pointer = 0;
    let object: Pointer = 0;
    return {
      start: () => {
        const handler = findHandler();
        if (!handler && !this.onEvent) return undefined;
        name = allocateText(message.name);
        object = objectOf(valueOfItems(message.data ?? []));
        if (handler) return [handlerAt(handler.callback), handler.closure, name, object, this.handle];
        return [onEventAt(this.onEvent), this.handle, name, object];
      },
      done() {
        free(name);
        putObject(object);
      },
    };
  }
}
