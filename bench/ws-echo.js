// Stands in for the C binder: a plain `ws` server that answers the probe's echo, subscribe and push.
import { createServer } from "node:http";
import { WebSocketServer } from "ws";

const envelope = (response) => ({ jtype: "afb-reply", request: { status: "success", code: 0 }, response });
const subscribers = new Set();
const server = createServer((_request, response) => response.end(JSON.stringify(envelope({}))));

new WebSocketServer({ server }).on("connection", (socket) => {
  socket.on("error", () => {}).on("close", () => subscribers.delete(socket));
  socket.on("message", (text) => {
    const [, id, verb, args] = JSON.parse(text);
    if (verb === "probe/subscribe") subscribers.add(socket);
    if (verb === "probe/push") {
      const event = JSON.stringify([5, "probe/tick", { jtype: "afb-event", event: "probe/tick", ...args }]);
      for (const subscriber of subscribers) subscriber.send(event);
    }
    socket.send(JSON.stringify([3, id, envelope(args)]));
  });
});
server.listen(0, "127.0.0.1", () => console.log(`port ${server.address().port}`));
