// The API that stands for one of another binder.
import type { Reply } from "../../binder/reply.js";
import type { BinderRequest } from "../../binder/request.js";
import type { ApiDefinition } from "../../binder/types.js";
import type { ApiItem } from "../names.js";
import type { CallContent, OutgoingCall, Route } from "./call.js";
import type { RemoteEvent } from "./remote-event.js";
import type { Restorer } from "./restorer.js";
import { LocalEvent, type SubscribingCall } from "./subscriptions.js";

export function importedApi({ local, remote }: ApiItem, route: Route, restorer: Restorer): ApiDefinition {
  return {
    api: local,
    info: "Imported from another binder",
    otherwise(request) {
      request.defer();
      route.send(new ForwardedCall(request as BinderRequest, remote, restorer));
    },
  };
}

class ForwardedCall implements OutgoingCall {
  readonly content: CallContent;
  private record?: SubscribingCall;

  constructor(
    private readonly request: BinderRequest,
    api: string | undefined,
    private readonly restorer: Restorer,
  ) {
    const { verb, params, caller, textual } = request;
    const form = textual ? "textual" : caller.publicOnly ? "json" : undefined;
    this.content = { api, verb, params, form, caller };
  }

  /** As with a local verb, a call runs although its client has hung up, but not after its timeout. */
  get isAbandoned(): boolean {
    return this.request.answered && this.request.signal.reason?.status !== "disconnected";
  }

  get isSubscribed(): boolean {
    return (this.record?.subscriptions.size ?? 0) > 0;
  }

  respond(reply: Reply, isLost: boolean = false): void {
    if (this.record) this.record.isAnswered = !isLost;
    this.request.reply(reply);
  }

  subscribe(remote: RemoteEvent): void {
    if (this.request.answered && !this.isSubscribed) return;
    this.record ??= this.restorer.record(this.content);
    this.record.names.add(remote.name);
    remote.local ??= new LocalEvent(remote.name);
    remote.local.subscribeAuthor(this.record, remote);
  }

  unsubscribe(remote: RemoteEvent): void {
    for (const local of [...remote.locals.keys()]) this.content.caller.subscriber?.unsubscribe(local);
  }
}
