import type { Invocation } from "../cli/spec.js";

type Runner = (invocation: Invocation<never>) => Promise<number>;

const RUNNERS: Record<string, () => Promise<Runner>> = {
  decode: async () => (await import("./decode.js")).decode,
  encode: async () => (await import("./encode.js")).encode,
  sniff: async () => (await import("./sniff.js")).sniff,
  serve: async () => (await import("./remote.js")).serve,
  attach: async () => (await import("./remote.js")).attach,
  send: async () => (await import("./send.js")).send,
  list: async () => (await import("./list.js")).list,
};

export async function run(invocation: Invocation): Promise<number> {
  const runner = await RUNNERS[invocation.subcommand ?? (invocation.options.encode ? "encode" : "decode")]();
  return runner(invocation as Invocation<never>);
}
