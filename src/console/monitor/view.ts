// Monitor: the binder's figures, its links, its log levels and a trace.
import type { Figures } from "../../core/binder/monitor-console.js";
import type { Connection } from "../connection.js";
import { card, fill, h, hint, select, table, type View } from "../dom.js";
import { formatDuration } from "../format.js";
import { TracePanel } from "./trace.js";

const POLL_MS = 1000;
const MOST_VERBS = 100;
const LEVELS = ["error", "warning", "notice", "info", "debug"].map((level) => [level]);

export class MonitorView implements View {
  readonly element: HTMLElement;
  private readonly tiles = h("dl", { className: "tiles" });
  private readonly verbs = h("tbody");
  private readonly links = h("tbody");
  private readonly linksCard = card("Links", [], table(["API", "Role", "Address", "State"], this.links));
  private readonly levels = h("div", { className: "levels" });
  private readonly trace: TracePanel;
  private previous?: Figures;
  private nextPoll = 0;

  constructor(private readonly connection: Connection) {
    this.trace = new TracePanel(connection);
    if (!connection.settings.monitoring) {
      this.element = card(
        "Monitor",
        [],
        hint("Start the binder with --monitoring to see its calls, links and traces here."),
      );
      return;
    }
    const headings = ["Verb", "Calls#", "Per second#", "Errors#", "Mean#", "Slowest#"];
    const calls = card(
      "Calls",
      [h("a", { href: "/metrics" }, "Prometheus format")],
      table(headings, this.verbs),
    );
    this.linksCard.hidden = true;
    this.element = h(
      "div",
      { className: "stack narrow" },
      this.tiles,
      calls,
      this.linksCard,
      this.trace.element,
      card("Log levels", [], this.levels),
    );
    connection.onReady(() => this.showLevels());
  }

  draw(): void {
    if (!this.connection.settings.monitoring) return;
    this.trace.draw();
    if (performance.now() >= this.nextPoll) this.poll();
  }

  private async poll(): Promise<void> {
    this.nextPoll = Infinity;
    const { ok, value } = await this.connection.client.invoke("monitor", "figures");
    this.nextPoll = performance.now() + POLL_MS;
    if (!ok) return;
    const figures = value as Figures;
    this.showTiles(figures);
    this.showVerbs(figures);
    this.showLinks(figures);
    this.previous = figures;
  }

  private showTiles({ clients, sessions, pending, memory, uptime }: Figures): void {
    const tiles = {
      Clients: clients,
      Sessions: sessions,
      "Pending calls": pending,
      Memory: `${Math.round(memory / 1e6)} MB`,
      Uptime: formatDuration(uptime),
    };
    fill(
      this.tiles,
      Object.entries(tiles).map(([name, value]) =>
        h("div", { className: "card" }, h("dt", {}, name), h("dd", {}, String(value))),
      ),
    );
  }

  private showVerbs({ verbs, uptime }: Figures): void {
    const before = new Map(this.previous?.verbs.map(({ api, verb, calls }) => [`${api}/${verb}`, calls]));
    const elapsed = uptime - (this.previous?.uptime ?? Infinity);
    // The monitor's own calls are mostly this page's.
    const busiest = verbs
      .filter(({ api }) => api !== "monitor")
      .sort((a, b) => b.calls - a.calls)
      .slice(0, MOST_VERBS);
    const rows = busiest.map(({ api, verb, calls, errors, seconds, slowest }) => {
      const name = `${api}/${verb}`;
      const rate = elapsed > 0 ? (Math.max(0, calls - (before.get(name) ?? 0)) / elapsed).toFixed(1) : "–";
      const texts = [
        calls.toLocaleString(),
        rate,
        errors.toLocaleString(),
        formatDuration(seconds / calls),
        formatDuration(slowest),
      ];
      const cells = texts.map((text) => h("td", { className: "number" }, text));
      cells[2].classList.toggle("bad", errors > 0);
      return h("tr", {}, h("td", { className: "name" }, name), ...cells);
    });
    fill(this.verbs, rows);
  }

  private showLinks({ links }: Figures): void {
    this.linksCard.hidden = links.length === 0;
    const rows = links.map(({ api, role, uri, state }) => {
      const cells = [api, role, uri].map((text) => h("td", { className: "name" }, String(text)));
      return h(
        "tr",
        {},
        ...cells,
        h("td", { className: state === "connecting" ? "bad" : "good" }, String(state)),
      );
    });
    fill(this.links, rows);
  }

  private async showLevels(): Promise<void> {
    const { client } = this.connection;
    const { ok, value } = await client.invoke("monitor", "get", { verbosity: true });
    if (!ok) return;
    const labels = Object.entries((value as { verbosity: Record<string, string> }).verbosity).map(
      ([api, level]) => {
        const choice = select(LEVELS, level, {
          onchange: () => client.invoke("monitor", "set", { verbosity: { [api]: choice.value } }),
        });
        return h("label", {}, h("span", {}, api || "The binder"), choice);
      },
    );
    fill(this.levels, labels);
  }
}
