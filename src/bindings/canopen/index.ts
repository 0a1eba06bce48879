// The built-in binding `canopen`; afb-canopen(7) is its manual.
import { Reply } from "../../core/binder/reply.js";
import { type Api, defineBinding, type Feed, type VerbDefinition } from "../../core/binder/types.js";
import { Failure, reasonOf } from "../../core/io/errors.js";
import { adminVerb } from "./admin.js";
import { searchFolders } from "./config/files.js";
import { type Config, readConfig } from "./config/index.js";
import { getVerb } from "./get.js";
import { Network } from "./network.js";
import type { Slave } from "./slave.js";
import { actionsOf, verbOf } from "./source.js";
import { subscriptionVerb } from "./subscribe.js";

export default defineBinding({
  async setup(binding) {
    const config = await readConfig(binding.settings, searchFolders(), (text) => binding.log.warning(text));
    const { api: name, info = "A CANopen master", version, require } = config.metadata;
    const networks: Network[] = [];
    binding.createApi({
      ...{ api: name, info, version, requireApi: require },
      preinit(api) {
        const isShared = sharedUids(config);
        networks.push(...config.buses.map((bus) => new Network(api, bus, isShared)));
        addVerbs(api, config, networks);
      },
      init: (api) => start(api, config, networks),
      exit: () => stop(networks),
      feeds: () => networks.flatMap(({ slaves }) => slaves.flatMap(feedsOf)),
    });
  },
});

function sharedUids({ buses }: Config): (uid: string) => boolean {
  const counts = new Map<string, number>();
  for (const { uid } of buses.flatMap(({ slaves }) => slaves.flatMap(({ sensors }) => sensors))) {
    counts.set(uid, (counts.get(uid) ?? 0) + 1);
  }
  return (uid) => counts.get(uid) !== 1;
}

async function start(api: Api, config: Config, networks: Network[]): Promise<void> {
  try {
    for (const network of networks) await network.start();
    for (const { uid, run } of config.events) api.on(uid, (data) => run(api, data));
    for (const { uid, run } of config.onstart) {
      await Promise.resolve(run(api)).catch((error) =>
        Promise.reject(new Failure(`onstart ${uid}: ${reasonOf(error)}`)),
      );
    }
  } catch (error) {
    await stop(networks);
    throw error;
  }
}

async function stop(networks: Network[]): Promise<void> {
  await Promise.all(networks.map((network) => network.stop()));
}

function addVerbs(api: Api, config: Config, networks: Network[]): void {
  const slaves = networks.flatMap((network) => network.slaves);
  const sources = slaves.flatMap((slave) => slave.sources);
  const status = (): object =>
    networks.length === 1 ? networks[0].status : networks.map((one) => one.status);
  const common: Record<string, VerbDefinition> = {
    ping: {
      info: "Replies with its arguments",
      sample: {},
      run: ({ params }) => new Reply({ data: params }),
    },
    info: { info: "Describes the slaves and their sensors", sample: {}, run: () => describe() },
    status: { info: "Describes each bus", sample: {}, run: status },
    subscribe: subscriptionVerb("subscribe", sources),
    unsubscribe: subscriptionVerb("unsubscribe", sources),
    get: getVerb(networks),
  };
  const describe = (): object => {
    const { uid, info, version, author } = config.metadata;
    const verbs = Object.entries(common).map(([name, verb]) => ({ uid: name, info: verb.info }));
    const admin = { uid: "admin", info: "The verbs of the whole binding", verbs };
    return {
      metadata: { uid, info, version, author, status: status() },
      groups: [admin, ...slaves.map(groupOf)],
    };
  };
  for (const [name, verb] of Object.entries(common)) api.addVerb(name, verb);
  for (const slave of slaves) api.addVerb(slave.uid, adminVerb(slave, config.formats));
  for (const source of sources) api.addVerb(source.verb, verbOf(source));
}

function groupOf({ uid, config, sources }: Slave): object {
  const verbs = sources.map((source) => ({
    ...{ uid: source.uid, info: source.info ?? source.verb, verb: source.verb },
    usage: { action: actionsOf(source), data: source.format },
    sample: source.sample,
  }));
  return { uid, info: config.info, status: { slave: uid, nodId: config.nodeId }, verbs };
}

function feedsOf({ sources }: Slave): Feed[] {
  return sources.flatMap(({ event, verb, info, unit }) => {
    const call = (action: string): Feed["subscribe"] => ({ verb, args: { action } });
    return event
      ? [{ event: event.name, subscribe: call("subscribe"), unsubscribe: call("unsubscribe"), info, unit }]
      : [];
  });
}
