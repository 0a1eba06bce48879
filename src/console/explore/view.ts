// Explore: choose a verb, call it, read the reply.
import type { Connection } from "../connection.js";
import { button, card, fill, h, hint, setText, type View } from "../dom.js";
import { SearchList } from "../search-list.js";
import { ArgumentEditor } from "./argument-editor.js";
import { readCatalogue, type VerbInfo } from "./catalogue.js";
import { History } from "./history.js";
import { type CallText, clientLine, curlLine } from "./shell-lines.js";

export class ExploreView implements View {
  readonly element: HTMLElement;
  private readonly list = new SearchList("Search verbs", "No verb yet.");
  private readonly panel = h("div", {}, card("Call a verb", [], hint("Choose one from the list.")));
  private readonly history = new History((call) => this.reuse(call));
  private verbs: VerbInfo[] = [];
  private chosen?: VerbInfo;

  constructor(private readonly connection: Connection) {
    this.element = h(
      "div",
      { className: "split" },
      this.list.element,
      h("div", { className: "stack" }, this.panel, this.history.element),
    );
    const refresh = (): unknown => readCatalogue(connection.client, (verbs) => this.showVerbs(verbs));
    connection.onReady(refresh);
    addEventListener("hashchange", () => location.hash === "#explore" && refresh());
  }

  private showVerbs(verbs: VerbInfo[]): void {
    this.verbs = verbs;
    this.list.show(
      verbs.map((verb) => ({
        group: verb.api,
        label: verb.name,
        detail: verb.info,
        isChosen: () => this.chosen?.api === verb.api && this.chosen.name === verb.name,
        choose: () => this.open(verb),
      })),
    );
  }

  private reuse({ api, verb, json }: CallText): void {
    const known = this.verbs.find((one) => one.api === api && one.name === verb);
    this.open(known ?? { api, name: verb, glob: true }, json);
    this.list.mark();
  }

  private open(verb: VerbInfo, json?: string): void {
    this.chosen = verb;
    const editor = new ArgumentEditor(verb, json);
    const name = h("input", { value: verb.name, required: true, spellcheck: false });
    const notice = h("p", { className: "notice", role: "status" });
    const read = (): CallText => ({ api: verb.api, verb: name.value, json: editor.text });
    const copy = (line: typeof curlLine): unknown => form.reportValidity() && this.copy(line, read(), notice);
    const form = h(
      "form",
      {},
      verb.info && h("p", {}, verb.info),
      verb.glob && h("label", {}, h("span", {}, "Verb"), name),
      editor.element,
      h(
        "div",
        { className: "actions" },
        h("button", { className: "primary", title: "Ctrl+Enter" }, "Call"),
        button("Copy as curl", () => copy(curlLine)),
        button("Copy as afb-client", () => copy(clientLine)),
        notice,
      ),
    );
    form.onkeydown = ({ key, ctrlKey, metaKey }) =>
      void (key === "Enter" && (ctrlKey || metaKey) && form.requestSubmit());
    form.onsubmit = (event) => {
      event.preventDefault();
      this.call(read(), notice);
    };
    const rights = verb.auth !== undefined && h("span", { className: "badge" }, `needs ${verb.auth}`);
    fill(this.panel, [card(`${verb.api}/${verb.name}`, [rights], form)]);
    this.panel.scrollIntoView({ block: "nearest" });
  }

  private call(call: CallText, notice: HTMLElement): void {
    const start = performance.now();
    setText(notice, "Waiting for the reply…");
    this.connection.client.send(call.api, call.verb, call.json, (reply) => {
      setText(notice, "");
      this.history.add(call, reply, (performance.now() - start) / 1000);
    });
  }

  private async copy(format: typeof curlLine, call: CallText, notice: HTMLElement): Promise<void> {
    const { settings, client } = this.connection;
    const line = format(location.origin + settings.rootApi, call, client.token);
    try {
      await navigator.clipboard.writeText(line);
      setText(notice, "Copied.");
    } catch {
      // Browsers offer the clipboard only on HTTPS and on localhost.
      getSelection()?.selectAllChildren(fill(notice, [h("code", {}, line)]));
    }
  }
}
