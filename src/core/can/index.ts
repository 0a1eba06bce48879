// `afb-toolkit/can`: signal databases, their codecs, logs and buses.
export { type Bus, type BusOptions, openBus } from "./bus/index.js";
export { type DecoderOptions, FrameDecoder } from "./codec/decoder.js";
export { FrameEncoder } from "./codec/encoder.js";
export type { Plugin, PluginContext } from "./codec/plugins.js";
export { checkDatabase } from "./database/check.js";
export { loadDatabase, parseDatabase } from "./database/load.js";
export type { LoadOptions } from "./database/options.js";
export type { CanFrame, ReceivedFrame } from "./frame.js";
export { formatFrame } from "./log/candump.js";
export { type FrameBatch, readFrames } from "./log/reader.js";
export type { Database, Diagnostic, Message, Signal } from "./model.js";
