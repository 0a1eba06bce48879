// Checks the binding's settings, and reads the files that they name.
import { dirname } from "node:path";
import { readEds } from "../../../core/canopen/eds/read.js";
import type { Format } from "../../../core/canopen/formats.js";
import { type NetworkPlan, planNetwork } from "../../../core/canopen/master/master-dcf.js";
import type { MasterOptions, NodeOptions } from "../../../core/canopen/master/options.js";
import { Section } from "../../../core/config/section.js";
import type { JsonObject } from "../../../core/io/json.js";
import { MAX_TIMER_MS } from "../../../core/io/limits.js";
import { type Action, readAction } from "./actions.js";
import { findFile, locate } from "./files.js";
import { loadPlugins } from "./plugins.js";
import { checkUnique, readSlave, type SlaveConfig, type Surroundings } from "./slave.js";

export interface BusConfig {
  uid: string;
  uri: string;
  /** Its number in the verb `get`. */
  index: number;
  /** The path of the master's DCF. */
  dcf?: string;
  options: MasterOptions;
  slaves: SlaveConfig[];
  /** Nodes that only the master's DCF names. They are booted too, but have no verbs. */
  others: [nodeId: number, options: NodeOptions][];
}

export interface Metadata {
  uid: string;
  api: string;
  info?: string;
  version?: string;
  author?: string;
  require: string[];
}

export interface Config {
  metadata: Metadata;
  buses: BusConfig[];
  formats: Map<string, Format>;
  onstart: Action[];
  events: Action[];
}

const TOP_KEYS = ["metadata", "canopen", "simulate", "plugins", "onstart", "events"];
/** The binder adds these to a binding's settings. */
const BINDER_KEYS = ["binding-path", "path", "uid"];
const BUS_KEYS = ["uid", "info", "uri", "nodId", "dcf", "index", "slaves", "sync", "heartbeat", "reset"];

export async function readConfig(
  settings: JsonObject,
  folders: string[],
  warn: (text: string) => void,
): Promise<Config> {
  const top = new Section(settings, "", warn);
  top.warnOfUnknownKeys([...TOP_KEYS, ...BINDER_KEYS]);
  const plugins = await loadPlugins(top.children("plugins", "plug-in"), folders);
  const { formats } = plugins;
  const buses = busSections(top).map((section, position) => readBus(section, position, { folders, formats }));
  checkUnique(top, "buses", "index", buses, ({ index }) => index);
  checkUnique(top, "buses", "uri", buses, ({ uri }) => uri);
  checkUnique(
    top,
    "slaves",
    "uid",
    buses.flatMap(({ slaves }) => slaves),
    ({ uid }) => uid,
  );
  const actions = (key: string): Action[] =>
    top.children(key, key).map((section) => readAction(section, plugins));
  const metadata = readMetadata(top.child(top.values.metadata ?? {}, "metadata"));
  return { metadata, buses, formats, onstart: actions("onstart"), events: actions("events") };
}

/** `simulate` alone stands for one virtual bus with that one device. */
function busSections(top: Section): Section[] {
  const eds = top.text("simulate");
  if (eds === undefined) {
    if (top.has("canopen")) return top.children("canopen", "bus");
    return top.refuse(
      "canopen",
      "a bus or a list of buses",
      "; to try a device, add --set canopen/simulate:FILE.eds",
    );
  }
  if (top.has("canopen")) throw top.problem('beside "canopen", "simulate" belongs in a slave');
  const slave = { uid: "device", nodId: 2, eds, simulate: { vary: true } };
  return [top.child({ uid: "master", uri: "virtual:canopen", slaves: [slave] }, "simulate")];
}

function readMetadata(section: Section): Metadata {
  section.warnOfUnknownKeys(["uid", "api", "info", "version", "author", "date", "require"]);
  const api = section.text("api") ?? "canopen";
  const [info, version, author] = ["info", "version", "author"].map((key) => section.text(key));
  return { uid: section.text("uid") ?? api, api, info, version, author, require: section.texts("require") };
}

function readBus(section: Section, position: number, around: Surroundings): BusConfig {
  section.warnOfUnknownKeys(BUS_KEYS);
  const uri = section.name("uri");
  const nodeId = section.integer("nodId", 1, 254);
  const name = section.text("dcf");
  const dcf = name === undefined ? undefined : section.within(() => locate(name, around.folders));
  const plan: NetworkPlan = dcf
    ? readPlan(section, dcf, nodeId, around.folders)
    : { master: {}, nodes: new Map() };
  if (!Array.isArray(section.values.slaves)) section.refuse("slaves", "a list");
  const slaves = section.children("slaves", "slave").map((slave) => readSlave(slave, around, plan.nodes));
  const options = masterOptions(section, { ...plan.master, nodeId: nodeId ?? plan.master.nodeId });
  checkUnique(section, "nodes", "nodId", [options, ...slaves], (node) => node.nodeId);
  if (slaves.some(({ simulate }) => simulate) && !uri.startsWith("virtual:")) {
    section.refuse("uri", "virtual:NAME for a simulated slave", "; canopen-sim runs one on any other bus");
  }
  const others = [...plan.nodes].filter(([id]) => !slaves.some((slave) => slave.nodeId === id));
  const index = section.integer("index", 0, 255) ?? position;
  return { uid: section.text("uid") ?? uri, uri, index, dcf, options, slaves, others };
}

function readPlan(
  section: Section,
  path: string,
  nodeId: number | undefined,
  folders: string[],
): NetworkPlan {
  return section.within(() => {
    const dcf = readEds(path, section.onWarning);
    const masterId = nodeId ?? dcf.nodeId ?? 1;
    const { master, nodes } = planNetwork(dcf, masterId, (name) => {
      const found = findFile(name, [dirname(path), ...folders]);
      if (!found) section.warn(`cannot find ${name}, which ${path} names; its settings are not written`);
      return found;
    });
    return { master: { ...master, nodeId: masterId }, nodes };
  });
}

function masterOptions(section: Section, planned: MasterOptions): MasterOptions {
  if (section.has("heartbeat") && planned.nodeId === undefined)
    section.refuse("nodId", "the node id of its heartbeat");
  return {
    ...planned,
    sync: section.integer("sync", 0, MAX_TIMER_MS) ?? planned.sync,
    heartbeat: section.integer("heartbeat", 0, 0xffff) ?? planned.heartbeat,
    reset: section.flag("reset"),
  };
}
