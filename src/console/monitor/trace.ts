// The live trace of calls.
import type { Value } from "../../core/binder/types.js";
import { stringifyJson } from "../../core/io/json.js";
import type { Connection } from "../connection.js";
import { button, card, fill, h, setText, table } from "../dom.js";
import { describeFailure, formatClock, shorten } from "../format.js";

const TAG = "console-trace";
export const TRACE_EVENT = `monitor/${TAG}`;

const MOST_LINES = 100;

export class TracePanel {
  readonly element: HTMLElement;
  private readonly body = h("tbody");
  private readonly table = table(["Time", "Call", "Step", "Data"], this.body);
  private readonly note = h("p", { className: "hint" }, "Start it to see each call and its reply.");
  private readonly filter = h("input", {
    placeholder: "API, or a glob",
    ariaLabel: "API to trace",
    onchange: () => this.apply(),
  });
  private readonly toggle = button("Start", () => this.setRunning(!this.running));
  private running = false;
  private entries: Value[] = [];
  private isStale = false;

  constructor(private readonly connection: Connection) {
    this.element = card("Trace", [this.filter, this.toggle], this.note, this.table);
    this.table.hidden = true;
    connection.client.on(TRACE_EVENT, (entry) => this.take(entry));
    connection.onReady(() => this.running && this.apply());
  }

  draw(): void {
    if (!this.isStale) return;
    this.isStale = this.table.hidden = false;
    this.note.hidden = true;
    const rows = this.entries.slice(-MOST_LINES).map(({ time, request: { api, verb, action }, data }) => {
      const texts = [
        formatClock(time),
        `${api}/${verb}`,
        action === "begin" ? "call" : action,
        shorten(stringifyJson(data), 300),
      ];
      return h(
        "tr",
        {},
        ...texts.map((text, index) => h("td", { className: index % 2 ? "name" : "muted" }, text)),
      );
    });
    fill(this.body, rows.reverse());
  }

  private take(entry: Value): void {
    // The console's own polling would drown the rest.
    if (entry.request.api === "monitor" || entry.request.action === "end") return;
    if (this.entries.push(entry) > 2 * MOST_LINES) this.entries = this.entries.slice(-MOST_LINES);
    this.isStale = true;
  }

  private setRunning(running: boolean): void {
    this.running = running;
    setText(this.toggle, running ? "Stop" : "Start");
    this.apply();
  }

  private async apply(): Promise<void> {
    const add = this.running
      ? { tag: TAG, name: TAG, request: "common", apiname: this.filter.value || "*" }
      : [];
    const reply = await this.connection.client.invoke("monitor", "trace", { drop: TAG, add });
    this.note.hidden &&= reply.ok;
    if (this.running) setText(this.note, reply.ok ? "Waiting for a call…" : describeFailure(reply));
  }
}
