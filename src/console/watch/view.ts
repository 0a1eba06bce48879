// Watch: subscribe with one click, see the last values, and plot them.

import type { Suggestion } from "../../core/http/console.js";
import { stringifyJson } from "../../core/io/json.js";
import type { Connection } from "../connection.js";
import { h, type View } from "../dom.js";
import { describeFailure } from "../format.js";
import { TRACE_EVENT } from "../monitor/trace.js";
import { SearchList } from "../search-list.js";
import { load, save } from "../storage.js";
import { Plots } from "./plots.js";
import { type Line, ValueTable } from "./table.js";
import type { ApiFeed } from "./values.js";

interface Layout {
  watched: string[];
  plots: Suggestion[];
  span: number;
}

/** Events beyond this that nobody chose here, such as broadcasts, are not shown. */
const MOST_EVENTS = 500;
const REFRESH_MS = 3000;
const TABLE_SECONDS = 0.25;

export class WatchView implements View {
  readonly element: HTMLElement;
  private readonly list = new SearchList("Search live values", "No binding offers live values.");
  private readonly plots: Plots;
  private readonly table: ValueTable;
  private readonly lines = new Map<string, Line>();
  private readonly watched: Set<string>;
  /** The events whose subscription stands or is on its way. */
  private readonly subscribed = new Set<string>();
  /** Events just removed, of which one may still be on its way. */
  private readonly leaving = new Set<string>();
  private readonly layoutKey: string;
  private feeds = new Map<string, ApiFeed>();
  private feedsText = "";
  private refreshing = false;
  private tableTime = 0;

  constructor(private readonly connection: Connection) {
    const { suggestions } = connection.settings;
    // The demonstration and a real plant often take turns on one port.
    this.layoutKey = suggestions.length > 0 ? "watch-demo" : "watch";
    const layout = load<Layout>("localStorage", this.layoutKey) ?? {
      watched: suggestions.map(({ event }) => event),
      plots: suggestions,
      span: 60,
    };
    this.watched = new Set(layout.watched);
    this.plots = new Plots(connection, layout.span, () => this.saveLayout());
    this.table = new ValueTable(this.plots, (event) => this.unwatch(event));
    this.element = h(
      "div",
      { className: "split watch" },
      this.list.element,
      h("div", { className: "stack" }, this.plots.element, this.table.element),
    );
    for (const event of this.watched) this.lines.set(event, { event });
    for (const plot of layout.plots) this.plots.add(plot);
    connection.client.on("*", (data, event) => this.take(event, data));
    connection.client.onState((state) => state === "open" || this.plots.interrupt());
    connection.onReady(() => {
      this.subscribed.clear();
      this.refresh();
    });
    setInterval(() => this.element.hidden || this.refresh(), REFRESH_MS);
  }

  get isInUse(): boolean {
    return this.watched.size > 0;
  }

  draw(): void {
    this.plots.draw(this.feeds);
    const now = this.connection.now();
    if (Math.abs(now - this.tableTime) < TABLE_SECONDS) return;
    this.tableTime = now;
    this.table.draw([...this.lines.values()], now);
  }

  private take(event: string, data: unknown): void {
    let line = this.lines.get(event);
    if (!line) {
      if (event === TRACE_EVENT || this.leaving.has(event) || this.lines.size >= MOST_EVENTS) return;
      line = { event, feed: this.feeds.get(event) };
      this.lines.set(event, line);
    }
    line.reading = { data, time: this.connection.now() };
    line.problem = undefined;
    this.plots.take(event, data, line.reading.time);
  }

  /** Learns of new feeds, and tries again the subscriptions that failed. */
  private async refresh(): Promise<void> {
    if (this.refreshing) return;
    this.refreshing = true;
    const { ok, value } = await this.connection.client.invoke("monitor", "feeds");
    this.refreshing = false;
    if (!ok) return;
    const text = stringifyJson(value);
    if (text !== this.feedsText) this.showFeeds(value as ApiFeed[]);
    this.feedsText = text;
    for (const event of this.watched) this.subscribe(event);
  }

  private showFeeds(feeds: ApiFeed[]): void {
    this.feeds = new Map(feeds.map((feed) => [feed.event, feed]));
    this.list.show(
      feeds.map(({ api, event, unit, info }) => ({
        group: api,
        label: event.startsWith(`${api}/`) ? event.slice(api.length + 1) : event,
        detail: [unit, info].filter(Boolean).join(" · "),
        isChosen: () => this.watched.has(event),
        choose: () => (this.watched.has(event) ? this.unwatch(event) : this.watch(event)),
      })),
    );
  }

  private watch(event: string): void {
    this.watched.add(event);
    if (!this.lines.has(event)) this.lines.set(event, { event });
    this.subscribe(event);
    this.saveLayout();
  }

  private async subscribe(event: string): Promise<void> {
    const [feed, line] = [this.feeds.get(event), this.lines.get(event)];
    if (!line || this.subscribed.has(event)) return;
    line.feed = feed ?? line.feed;
    line.problem = feed ? undefined : "not offered now";
    if (!feed) return;
    this.subscribed.add(event);
    const reply = await this.connection.client.invoke(feed.api, feed.subscribe.verb, feed.subscribe.args);
    if (reply.ok) return;
    this.subscribed.delete(event);
    line.problem = describeFailure(reply);
  }

  private async unwatch(event: string): Promise<void> {
    for (const set of [this.watched, this.subscribed, this.lines]) set.delete(event);
    for (const plot of this.plots.list) if (plot.event === event) this.plots.remove(plot);
    this.list.mark();
    this.saveLayout();
    const feed = this.feeds.get(event);
    if (!feed) return;
    this.leaving.add(event);
    await this.connection.client.invoke(feed.api, feed.unsubscribe.verb, feed.unsubscribe.args);
    this.leaving.delete(event);
  }

  private saveLayout(): void {
    const plots = this.plots.list.map(({ event, path }) => ({ event, path }));
    save("localStorage", this.layoutKey, {
      watched: [...this.watched],
      plots,
      span: this.plots.span,
    } satisfies Layout);
  }
}
