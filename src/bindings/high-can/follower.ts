// Keeps the bound properties up to date. It knows low-can only by calls and events, so that may be in another binder.
import { isObject, setMember } from "../../core/io/json.js";
import type { Api } from "../../index.js";
import { convert, type Element, type Link } from "./config.js";

/** Subscribing again changes nothing, unless the other binder has restarted or the link was lost. */
const RENEWAL_MS = 2000;
const START_WAIT_MS = 1000;

interface Followed {
  links: Link[];
  /** The highest that any of them wants, where 0 is every change. */
  frequency: number;
  /** The last problem that was logged for it. */
  problem?: string;
  /** Counts its events, so that an older answer to `get` does not overwrite one. */
  events: number;
}

export class Follower {
  /** By the lower-case name, which may lack its prefix. */
  private readonly followed = new Map<string, Followed>();
  /** The bare name that a full one stands for. */
  private readonly aliases = new Map<string, string>();
  private outage?: string;

  constructor(
    private readonly api: Api,
    private readonly lowApi: string,
    links: Link[],
    private readonly onChange: (element: Element, property: string) => void,
  ) {
    for (const link of links) {
      const name = link.signal.toLowerCase();
      const entry = this.followed.get(name) ?? { links: [], frequency: link.frequency, events: 0 };
      entry.links.push(link);
      entry.frequency =
        entry.frequency === 0 || link.frequency === 0 ? 0 : Math.max(entry.frequency, link.frequency);
      this.followed.set(name, entry);
    }
  }

  async start(): Promise<void> {
    this.api.on(`${this.lowApi}/*`, (data) => {
      if (isObject(data) && typeof data.name === "string") this.receive(data.name.toLowerCase(), data.value);
    });
    // A call to an absent binder waits for as long as this one is starting, which must not hold up its start.
    await Promise.race([
      this.renew(),
      new Promise((resolve) => this.api.after(START_WAIT_MS, () => resolve(undefined))),
    ]);
    this.api.every(RENEWAL_MS, () => this.renew());
  }

  private async renew(): Promise<void> {
    const outages = await Promise.all([...this.followed].map(([name, entry]) => this.subscribe(name, entry)));
    const outage = outages.find((reason) => reason !== undefined);
    if (outage !== undefined && this.outage === undefined)
      this.api.log.warning(`cannot reach ${this.lowApi}: ${outage}; trying again`);
    if (outage === undefined && this.outage !== undefined) this.api.log.announce(`${this.lowApi} is back`);
    this.outage = outage;
  }

  /** Gives the reason when the API itself is out of reach. */
  private async subscribe(name: string, entry: Followed): Promise<string | undefined> {
    const { frequency, links } = entry;
    const event = /^(?:diagnostic_)?messages\./.test(name)
      ? links[0].signal
      : await this.fullName(links[0].signal);
    const reply = await this.api.invoke(this.lowApi, "subscribe", {
      event,
      ...(frequency > 0 && { filter: { frequency } }),
    });
    if (!reply.ok && reply.status !== "error") return reply.info ?? reply.status;
    const problem = reply.ok
      ? undefined
      : `${links[0].element.name}.${links[0].property} stays as it is: ${reply.info ?? reply.status}`;
    if (problem !== undefined && problem !== entry.problem) this.api.log.warning(problem);
    entry.problem = problem;
    if (reply.ok && (entry.events === 0 || this.outage !== undefined)) await this.fetch(event, entry);
    return undefined;
  }

  /** A bare name can mean both a signal and a diagnostic message; the first is the one to follow. */
  private async fullName(signal: string): Promise<string> {
    const { value } = await this.api.invoke(this.lowApi, "list", { event: signal });
    const name = Array.isArray(value) && typeof value[0] === "string" ? value[0] : signal;
    this.aliases.set(name.toLowerCase(), signal.toLowerCase());
    return name;
  }

  /** A signal that last came before the subscription would otherwise stay unknown. */
  private async fetch(event: string, entry: Followed): Promise<void> {
    const before = entry.events;
    const { value: answer } = await this.api.invoke(this.lowApi, "get", { event });
    const value = Array.isArray(answer) && isObject(answer[0]) ? answer[0].value : undefined;
    if (entry.events === before && value !== null && value !== undefined) this.apply(entry, value);
  }

  private receive(name: string, value: unknown): void {
    for (const key of [name, this.aliases.get(name)]) {
      const entry = this.followed.get(key ?? "");
      if (entry) this.apply(entry, value);
    }
  }

  private apply(entry: Followed, value: unknown): void {
    entry.events++;
    for (const { element, property, type } of entry.links) {
      const converted = convert(value, type);
      if (element.properties[property] === converted) continue;
      setMember(element.properties, property, converted);
      this.onChange(element, property);
    }
  }
}
