// `afb-toolkit/io`: what a program needs to join a pipe of our commands.
export { Failure } from "./errors.js";
export { parseJson, stringifyJson } from "./json.js";
export { type LineBatch, readLines } from "./lines.js";
export { Output } from "./output.js";
export { type DataRecord, formatRecord, parseRecord, type RecordBatch, readRecords } from "./records.js";
export { decodeText, readText } from "./text.js";
