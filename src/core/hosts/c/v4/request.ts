// A request of version 4.
import type { CallMessage } from "../../protocol.js";
import type { CApi } from "../api.js";
import type { Invocation } from "../engine.js";
import { allocateText, callerOf, disposerAt, free, type Pointer } from "../native.js";
import { CRequest, requestHandles } from "../request.js";
import type { CVerb } from "../verbs.js";
import { DataList } from "./data-list.js";

const verbAt = callerOf("void verb(ptr, uint, ptr)");

export class V4Request extends CRequest {
  readonly handle: Pointer = requestHandles.add(this);
  readonly params: DataList;
  userdata: Pointer = 0;
  private disposer: Pointer = 0;
  private apiName: Pointer = 0;
  private verbName: Pointer = 0;

  constructor(api: CApi, verb: CVerb, message: CallMessage) {
    super(api, verb, message);
    this.params = new DataList(message);
  }

  get calledApi(): Pointer {
    this.apiName ||= allocateText(this.message.calledApi ?? this.api.name);
    return this.apiName;
  }

  get calledVerb(): Pointer {
    this.verbName ||= allocateText(this.message.calledVerb ?? this.verb.name);
    return this.verbName;
  }

  /** Frees what it replaces. */
  setUserdata(userdata: Pointer, disposer: Pointer): void {
    const earlier = { userdata: this.userdata, disposer: this.disposer };
    this.userdata = userdata;
    this.disposer = disposer;
    if (earlier.disposer && (earlier.userdata !== userdata || !userdata)) {
      disposerAt(earlier.disposer)(earlier.userdata);
    }
  }

  protected invocation(): Invocation {
    return [verbAt(this.verb.callback), this.handle, this.params.count, this.params.array];
  }

  protected free(): void {
    if (this.disposer) this.setUserdata(0, 0);
    this.params.release();
    if (this.apiName) free(this.apiName);
    if (this.verbName) free(this.verbName);
  }
}
