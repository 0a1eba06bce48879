// `afb-toolkit/client` in a browser.
import { Client, type ClientOptions, type Dial } from "./client.js";
import { PROTOCOL, websocketUrl } from "./messages.js";

export { Reply, VerbError } from "../binder/reply.js";
export type { Client, ClientOptions };

/** The little of the browser that is needed; the package is compiled without the DOM's types. */
interface Browser {
  location: { origin: string };
  WebSocket: new (
    url: string,
    protocol: string,
  ) => {
    send(text: string): void;
    close(): void;
    onopen: () => void;
    onmessage: (event: { data: string }) => void;
    onclose: (event: { reason: string }) => void;
  };
}

const browser = globalThis as unknown as Browser;

const dial: Dial = (url, events) =>
  new Promise((resolve, reject) => {
    const socket = new browser.WebSocket(url.href, PROTOCOL);
    socket.onclose = () => reject(new Error(`connection to ${url.host}${url.pathname} failed`));
    socket.onmessage = ({ data }) => events.message(data);
    socket.onopen = () => {
      socket.onclose = ({ reason }) => events.close(reason || "server hung up");
      resolve({ send: (text) => socket.send(text), close: () => socket.close() });
    };
  });

/** Connects to a binder: by default, the one that served the page. */
export async function connect(address: string = "/api", options: ClientOptions = {}): Promise<Client> {
  const absolute = address.startsWith("/") ? browser.location.origin + address : address;
  return new Client(websocketUrl(absolute), dial, options).open();
}
