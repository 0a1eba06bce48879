// `afb-toolkit/serial`: ports, pseudo-terminals and checksums.
export { appendModbusCrc, crc16Ccitt, crc16Modbus, crc32 } from "./crc.js";
export { openPort, type Port, type PortOptions } from "./port.js";
export { createPseudoTerminal, type PseudoTerminal, type PseudoTerminalOptions } from "./pseudo-terminal.js";
export type { LineSettings, Parity } from "./settings.js";
