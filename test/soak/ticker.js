// An API for the soak: numbered events, and verbs whose right answers are known.

const BULK = "x".repeat(32 * 1024);

export function ticker(name) {
  return {
    api: name,
    init(api) {
      const [tick, bulk] = [api.event("tick"), api.event("bulk")];
      const epoch = Date.now();
      let count = 0;
      api.every(100, () => {
        tick.push({ epoch, count: ++count });
        bulk.push(BULK);
      });
    },
    verbs: {
      subscribe: (request) => request.subscribe(request.args),
      echo: (request) => request.args,
      slow: (request) => new Promise((resolve) => request.api.after(300, () => resolve(request.args))),
      pid: () => process.pid,
    },
  };
}
