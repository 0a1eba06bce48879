// Loads a module in a guest process, and passes the binder's messages to its APIs.
import { declaredApis, isBinding } from "../../binder/shape.js";
import type { ApiDefinition, BindingContext } from "../../binder/types.js";
import { Failure, reasonOf } from "../../io/errors.js";
import { MAX_TIMER_MS } from "../../io/limits.js";
import { defaultExport, importUserModule } from "../../io/modules.js";
import { Guest } from "../guest/guest.js";
import { decodeItems, type LoadMessage } from "../protocol.js";
import { IsolatedApi } from "./api.js";
import type { IsolatedRequest } from "./request.js";

export class IsolatedBinding {
  readonly guest = new Guest(() => process.exit(0));
  readonly apis = new Map<string, IsolatedApi>();
  /** The requests that have no reply yet. */
  readonly requests = new Map<number, IsolatedRequest>();
  uid: string | undefined;
  /** Releases a request that the binding might have used after its reply. */
  readonly lingering = new FinalizationRegistry<number>((id) => this.guest.link.release(id));
  private timeout = 0;
  private readonly subscribers = new Map<number, object>();

  constructor(private readonly file: string) {
    this.guest.serve({
      load: (message) => this.answer(message.id, () => this.load(message)),
      init: ({ id, api }) => this.answer(id, () => this.apis.get(api)?.initialise()),
      exit: ({ id, api }) => this.answer(id, () => this.apis.get(api)?.finalise()),
      feeds: ({ id, api }) => this.answer(id, () => this.apis.get(api)?.listFeeds()),
      call: (message) => {
        const api = this.apis.get(message.api);
        if (api) api.handle(message);
        else this.guest.link.send({ op: "reply", id: message.id, status: "unknown-api" });
      },
      abort: ({ request, status, info }) => this.requests.get(request)?.abort(status, info),
      event: (message) => this.apis.get(message.api ?? "")?.handleEvent(message.name, decodeItems(message)),
      gone: ({ subscriber }) => this.subscribers.delete(subscriber),
    });
  }

  createApi(definition: ApiDefinition, secondary: boolean): IsolatedApi {
    const api = new IsolatedApi(this, definition, secondary);
    this.apis.set(api.name, api);
    api.prepare();
    return api;
  }

  /** The one object that stands for a place that subscriptions go to. */
  subscriberOf(id: number): object {
    if (!this.subscribers.has(id)) this.subscribers.set(id, {});
    return this.subscribers.get(id) as object;
  }

  fault(api: string | undefined, what: string, error: unknown): void {
    const stack = error instanceof Error ? error.stack : undefined;
    this.guest.link.send({ op: "fault", api, what, text: reasonOf(error), stack });
  }

  /** Calls back when a verb that starts now has had its time, if it has a limit. */
  afterTimeout(ownSeconds: number | undefined, callback: () => void): NodeJS.Timeout | undefined {
    const seconds = ownSeconds ?? this.timeout;
    return seconds === 0 ? undefined : setTimeout(callback, Math.min(seconds * 1000, MAX_TIMER_MS));
  }

  private async load({ path, uid, settings, levels, timeout }: LoadMessage): Promise<boolean> {
    const log = this.guest.openLog(undefined, levels);
    const binding = defaultExport(await importUserModule(this.file));
    if (!isBinding(binding)) return false;
    this.uid = uid;
    this.timeout = timeout;
    const createApi: BindingContext["createApi"] = (definition) => this.createApi(definition, false);
    for (const definition of declaredApis(binding, path, log)) createApi(definition);
    await binding.setup?.({ path, uid, settings, log, createApi });
    for (const api of this.apis.values()) await api.prepared;
    return true;
  }

  private async answer(id: number, work: () => unknown): Promise<void> {
    try {
      this.guest.answer(id, await work());
    } catch (error) {
      this.guest.answer(id, new Failure(reasonOf(error)));
    }
  }
}
