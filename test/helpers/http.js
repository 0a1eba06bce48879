import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import WebSocket from "ws";

/** One HTTP request with the path and the headers exactly as given, which `fetch` would correct. */
export async function http({ port }, path, { body, ...options } = {}) {
  const method = body === undefined ? "GET" : "POST";
  const sent = request({ host: "127.0.0.1", port, path, method, agent: false, ...options }).end(body);
  const [response] = await once(sent, "response");
  sent.on("error", () => {});
  const content = await text(response);
  const json =
    content && response.headers["content-type"]?.includes("json") ? JSON.parse(content) : undefined;
  return { status: response.statusCode, headers: response.headers, text: content, json };
}

/** A bare WebSocket. `messages` holds the texts that it received. */
export async function websocket(t, { port }, options = {}) {
  const socket = new WebSocket(`ws://127.0.0.1:${port}/api`, "x-afb-ws-json1", options);
  const messages = [];
  socket.on("message", (data) => messages.push(String(data)));
  await once(socket, "open");
  t.after(() => socket.terminate());
  return Object.assign(socket, { messages });
}
