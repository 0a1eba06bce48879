// The frame of the console: the header, and the choice among its views.
import { Connection } from "./connection.js";
import { fill, h, hint, setText, type View } from "./dom.js";
import { ExploreView } from "./explore/view.js";
import { MonitorView } from "./monitor/view.js";
import { WatchView } from "./watch/view.js";

const FRAME_MS = 100;

function header(connection: Connection, links: HTMLElement[]): HTMLElement {
  const state = h("span", { className: "state", role: "status" });
  const showState = (): void => {
    setText(state, connection.isOpen ? "Connected" : "Reconnecting…");
    document.body.classList.toggle("offline", !connection.isOpen);
  };
  connection.client.onState(showState);
  showState();
  const token = h("input", {
    type: "password",
    placeholder: "Token",
    ariaLabel: "Token",
    autocomplete: "off" as const,
    value: connection.client.token ?? "",
    onchange: () => connection.setToken(token.value),
  });
  const title = h("h1", {}, h("img", { src: "icon.svg", alt: "" }), "afb-binder");
  return h("header", { className: "top" }, title, h("nav", {}, ...links), state, token);
}

function start(connection: Connection): void {
  const watch = new WatchView(connection);
  const views = new Map<string, View>([
    ["Explore", new ExploreView(connection)],
    ["Watch", watch],
    ["Monitor", new MonitorView(connection)],
  ]);
  const links = [...views.keys()].map((name) => h("a", { href: `#${name.toLowerCase()}` }, name));
  let current: View;
  const route = (): void => {
    const chosen = links.find(({ hash }) => hash === location.hash) ?? links[watch.isInUse ? 1 : 0];
    current = views.get(chosen.text) as View;
    for (const link of links) link.ariaCurrent = link === chosen ? "page" : null;
    for (const view of views.values()) view.element.hidden = view !== current;
    document.title = `${chosen.text} · ${location.host}`;
  };
  fill(document.body, [
    header(connection, links),
    h("main", {}, ...[...views.values()].map(({ element }) => element)),
  ]);
  addEventListener("hashchange", route);
  route();
  // The next frame waits for this one, so a slow machine draws less often instead of falling behind.
  const frame = (): void => {
    setTimeout(() => requestAnimationFrame(frame), FRAME_MS);
    current.draw?.();
  };
  frame();
}

fill(document.body, [hint("Connecting to the binder…")]);
start(await Connection.open());
