// A request of version 3. It is real memory, whose fields the binding reads.
import { valueOfItems } from "../../../binder/reply.js";
import type { CallMessage } from "../../protocol.js";
import type { CApi } from "../api.js";
import type { Invocation } from "../engine.js";
import { memberOf, objectOf, putObject, stringOfObject, takeObject } from "../json-c.js";
import { allocatePointers, allocateText, callerOf, free, type Pointer, readText } from "../native.js";
import { CRequest, requestHandles } from "../request.js";
import type { CVerb } from "../verbs.js";

export type Argument = Record<"name" | "value" | "path", Pointer>;

const verbAt = callerOf("void verb(ptr)");
const oldVerbAt = callerOf("void verb(ptr, ptr)");

export class V3Request extends CRequest {
  readonly handle: Pointer;
  private readonly apiName: Pointer;
  private readonly verbName: Pointer;
  private object?: Pointer;

  constructor(
    api: CApi,
    verb: CVerb,
    message: CallMessage,
    readonly table: Pointer,
  ) {
    super(api, verb, message);
    this.apiName = allocateText(message.calledApi);
    this.verbName = allocateText(message.calledVerb ?? verb.name);
    const fields = [table, api.handle, verb.data, this.apiName || api.namePointer, this.verbName];
    this.handle = requestHandles.add(this, allocatePointers(fields));
  }

  /** The argument, which the request only lends. */
  get json(): Pointer {
    this.object ??= objectOf(valueOfItems(this.message.data ?? []));
    return this.object;
  }

  /** One member of the argument as text; for an upload, the file's name and its path. */
  argument(name: Pointer): Argument {
    const member = name ? memberOf(this.json, readText(name)) : undefined;
    if (member === undefined) return { name: 0, value: 0, path: 0 };
    const [file, path] = [memberOf(member, "file"), memberOf(member, "path")];
    if (file === undefined || path === undefined) return { name, value: stringOfObject(member), path: 0 };
    return { name, value: stringOfObject(file), path: stringOfObject(path) };
  }

  replyWith(object: Pointer, error: string | null, info: string | null | undefined): void {
    this.reply(() => ({
      // Any text is a failure, even one that reads like a success.
      code: error === "success" ? -1000 : undefined,
      status: error ?? undefined,
      info: info ?? undefined,
      data: object ? [takeObject(object)] : undefined,
    }));
  }

  protected invocation(): Invocation {
    const { callback, isVersion2 } = this.verb;
    return isVersion2 ? [oldVerbAt(callback), this.table, this.handle] : [verbAt(callback), this.handle];
  }

  protected free(): void {
    putObject(this.object ?? 0);
    if (this.apiName) free(this.apiName);
    free(this.verbName);
    free(this.handle);
  }
}
