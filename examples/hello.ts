// The smallest useful binding: two verbs, a setting and an event.
//   afb-binder --binding examples/hello.ts --set hello/greeting:Bonjour
import { defineBinding } from "afb-toolkit";

export default defineBinding({
  api: "hello",
  info: "Greets, and counts the seconds",
  verbs: {
    ping: { info: "Returns its argument", run: (request) => request.args },
    greet: {
      info: "Greets someone",
      args: { type: "object", properties: { name: { type: "string", default: "world" } } },
      sample: { name: "Ada" },
      run: ({ api, args }) => `${api.settings.greeting ?? "Hello"}, ${args.name}!`,
    },
    subscribe: { info: "Subscribes to hello/tick", run: (request) => request.subscribe("tick") },
    unsubscribe: { info: "Ends that", run: (request) => request.unsubscribe("tick") },
  },
  feeds: () => [
    { event: "hello/tick", subscribe: { verb: "subscribe" }, unsubscribe: { verb: "unsubscribe" } },
  ],
  init(api) {
    let count = 0;
    api.every(api.settings.period ?? 1000, () => api.event("tick").push(++count));
  },
});
