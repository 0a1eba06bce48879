// A searchable list in groups. It is one tab stop: the arrow keys move through it.
import { type Child, fill, h, hint } from "./dom.js";

export interface Entry {
  group: string;
  label: string;
  detail?: string;
  isChosen(): boolean;
  choose(): void;
}

/** More rows than this help nobody; the search finds the rest. */
const MOST_SHOWN_IN_GROUP = 300;

export class SearchList {
  readonly element: HTMLElement;
  private readonly search: HTMLInputElement;
  private readonly list = h("div", { className: "entries" });
  private entries: Entry[] = [];
  private rows = new Map<HTMLButtonElement, Entry>();

  constructor(
    label: string,
    private readonly whenEmpty: string,
  ) {
    this.search = h("input", {
      type: "search",
      placeholder: label,
      ariaLabel: label,
      oninput: () => this.render(),
    });
    this.element = h(
      "aside",
      { className: "card picker", onkeydown: (event) => this.move(event) },
      this.search,
      this.list,
    );
  }

  show(entries: Entry[]): void {
    this.entries = entries;
    this.render();
  }

  /** Shows which entries are chosen now. */
  mark(): void {
    for (const [row, entry] of this.rows) row.ariaPressed = String(entry.isChosen());
  }

  private render(): void {
    const words = this.search.value.toLowerCase().split(/\s+/);
    const groups = new Map<string, Entry[]>();
    for (const entry of this.entries) {
      const text = `${entry.group}/${entry.label} ${entry.detail ?? ""}`.toLowerCase();
      if (!words.every((word) => text.includes(word))) continue;
      if (!groups.get(entry.group)?.push(entry)) groups.set(entry.group, [entry]);
    }
    this.rows = new Map();
    const nothing = hint(this.entries.length === 0 ? this.whenEmpty : "Nothing matches.");
    fill(
      this.list,
      groups.size === 0 ? [nothing] : [...groups].map(([name, entries]) => this.group(name, entries)),
    );
    this.mark();
  }

  private group(name: string, entries: Entry[]): Child {
    const hidden = entries.length - MOST_SHOWN_IN_GROUP;
    return h(
      "div",
      { role: "group", ariaLabel: name },
      h("h3", {}, name, h("span", {}, String(entries.length))),
      ...entries.slice(0, MOST_SHOWN_IN_GROUP).map((entry) => this.row(entry)),
      hidden > 0 && hint(`${hidden} more; search to find them.`),
    );
  }

  private row(entry: Entry): HTMLElement {
    const onclick = (): void => {
      entry.choose();
      this.mark();
    };
    const row = h(
      "button",
      { type: "button", tabIndex: this.rows.size === 0 ? 0 : -1, title: entry.detail ?? "", onclick },
      h("span", { className: "label" }, entry.label),
      h("span", { className: "detail" }, entry.detail),
    );
    this.rows.set(row, entry);
    return row;
  }

  private move(event: KeyboardEvent): void {
    const stops: HTMLElement[] = [this.search, ...this.rows.keys()];
    if (event.key === "Enter" && event.target === this.search) stops[1]?.click();
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step === undefined) return;
    event.preventDefault();
    stops[stops.indexOf(event.target as HTMLElement) + step]?.focus();
  }
}
