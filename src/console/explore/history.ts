// The calls of this tab, newest first, each with its reply.
import type { Reply } from "../../core/binder/reply.js";
import { stringifyJson } from "../../core/io/json.js";
import { button, card, h, hint } from "../dom.js";
import { describeFailure, formatClock, formatDuration, shorten } from "../format.js";
import { load, save } from "../storage.js";
import type { CallText } from "./shell-lines.js";

interface PastCall extends CallText {
  time: number;
  seconds: number;
  ok: boolean;
  outcome: string;
  response: string;
}

const MOST_CALLS = 50;

export class History {
  readonly element: HTMLElement;
  private readonly list = h("div", { className: "history", ariaLive: "polite" });
  private readonly empty = hint("Replies appear here.");
  private calls = load<PastCall[]>("sessionStorage", "history") ?? [];

  constructor(private readonly reuse: (call: CallText) => void) {
    this.element = card("Replies", [button("Clear", () => this.clear())], this.empty, this.list);
    this.list.append(...this.calls.map((call) => this.entry(call)));
    this.changed();
  }

  add(call: CallText, reply: Reply, seconds: number): void {
    const outcome = reply.ok && reply.info === undefined ? reply.status : describeFailure(reply);
    const response = reply.data.length === 0 ? "" : shorten(stringifyJson(reply.value, 2));
    const past = { ...call, time: Date.now() / 1000, seconds, ok: reply.ok, outcome, response };
    this.calls = [past, ...this.calls].slice(0, MOST_CALLS);
    for (const open of this.list.querySelectorAll("details")) open.open = false;
    this.list.prepend(Object.assign(this.entry(past), { open: true }));
    this.list.children[MOST_CALLS]?.remove();
    this.changed();
  }

  private clear(): void {
    this.calls = [];
    this.list.replaceChildren();
    this.changed();
  }

  private changed(): void {
    this.empty.hidden = this.calls.length > 0;
    save("sessionStorage", "history", this.calls);
  }

  private entry(call: PastCall): HTMLDetailsElement {
    const summary = h(
      "summary",
      {},
      h("code", {}, `${call.api}/${call.verb}`),
      h("span", { className: call.ok ? "outcome good" : "outcome bad" }, call.outcome),
      h("small", {}, `${formatDuration(call.seconds)} · ${formatClock(call.time)}`),
    );
    const sent = h(
      "p",
      { className: "sent" },
      h("small", {}, "Sent"),
      h("code", {}, shorten(call.json, 300)),
      button("Edit", () => this.reuse(call)),
    );
    return h("details", {}, summary, call.response !== "" && h("pre", { tabIndex: 0 }, call.response), sent);
  }
}
