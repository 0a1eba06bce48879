// `afb-toolkit/serial`: ports, pseudo-terminals, checksums, framings, and a device's bytes as records.
export { appendModbusCrc, crc16Ccitt, crc16Modbus, crc32 } from "./crc.js";
export type { Crc } from "./framing/checksum.js";
export type { Deframer } from "./framing/deframer.js";
export { createDeframer, encodeFrame } from "./framing/index.js";
export type { DeframerOptions, Framing, FramingOptions, Skipped } from "./framing/options.js";
export { readFrames } from "./framing/read.js";
export { listPorts, type PortInfo } from "./list.js";
export type { Plugin } from "./plugin.js";
export { openPort, type Port, type PortOptions } from "./port.js";
export { createProtocol, type Protocol, type ProtocolOptions, type ReadOptions } from "./protocol.js";
export { createPseudoTerminal, type PseudoTerminal, type PseudoTerminalOptions } from "./pseudo-terminal.js";
export type { LineSettings, Parity } from "./settings.js";
export { chunksOf } from "./streams.js";
