// `afb-toolkit/canopen`: EDS and DCF files, a master, and a simulated slave. Buses come from `afb-toolkit/can`.
export type { Setting } from "./commissioning.js";
export type { Device, DictionaryObject, Entry } from "./eds/model.js";
export { parseEds, readEds } from "./eds/read.js";
export type { Format } from "./formats.js";
export { Master } from "./master/master.js";
export type { NodeState, RemoteNode } from "./master/node.js";
export type { MasterOptions, NodeOptions } from "./master/options.js";
export { SdoAbort, SdoTimeout } from "./sdo/aborts.js";
export { describeSensors, type SensorDescription, type SensorOptions } from "./sensors.js";
export type { Emergency } from "./services.js";
export { SimulatedNode } from "./simulator/node.js";
