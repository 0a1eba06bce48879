// The XML that CANdb++ exports, read into the `messages` of a signals file.
import type * as Saxes from "saxes";
import { Failure, failureAt } from "../../io/errors.js";
import { type JsonObject, preview } from "../../io/json.js";
import { MAX_DEPTH } from "../../io/limits.js";
import { loadDependency } from "../../io/package.js";
import { toNumber } from "./json-fields.js";
import { withPlace } from "./json-source.js";

interface XmlElement {
  /** In lower case. */
  tag: string;
  text: string;
  children: XmlElement[];
  place: string;
}

const SIGNAL_ELEMENTS = {
  bit_position: "Bitposition",
  bit_size: "Bitsize",
  factor: "Factor",
  offset: "Offset",
  min_value: "Minimum",
  max_value: "Maximum",
};

/** Gives each message by its id. */
export function parseCanoeXml(text: string, file: string): Map<number, JsonObject> {
  const nodes = childrenOf(parseXml(text, file), "Node");
  const elements = nodes.flatMap((node) => childrenOf(node, "TxMessage"));
  if (elements.length === 0)
    throw failureAt(file, undefined, "expected a CANoe export, with Node/TxMessage elements");
  return new Map(elements.map(readMessage));
}

function readMessage(element: XmlElement): [number, JsonObject] {
  const written = textOf(element, "ID") ?? "";
  const id = toNumber(written.replace(/(?<=[\da-f]{2})x$/i, ""));
  if (id === undefined || !Number.isInteger(id))
    throw new Failure(`${element.place}: expected a number in ID, found ${preview(written)}`);
  const signals = Object.fromEntries(childrenOf(element, "Signal").map(readSignal));
  const isExtended = id >= 2 ** 31 || /[\da-f]{2}x$/i.test(written);
  const length = numberOf(element, "DLC");
  const message = {
    name: textOf(element, "Name"),
    ...(isExtended && { is_extended: true }),
    ...(length && { length }),
    signals,
  };
  return [id % 2 ** 31, withPlace(message, element.place)];
}

function readSignal(element: XmlElement): [string, JsonObject] {
  const name = textOf(element, "Name");
  if (!name) throw new Failure(`${element.place}: the signal has no Name`);
  const signal: JsonObject = {};
  for (const [key, tag] of Object.entries(SIGNAL_ELEMENTS)) signal[key] = numberOf(element, tag);
  if (signal.bit_position === undefined || signal.bit_size === undefined) {
    throw new Failure(`${element.place}: ${name} needs a Bitposition and a Bitsize`);
  }
  if (/intel|little/i.test(textOf(element, "Byteorder") ?? "")) signal.byte_order = "little_endian";
  const type = textOf(element, "Valuetype") ?? "";
  if (/^signed/i.test(type)) signal.sign = 3;
  if (/float|double/i.test(type)) signal.is_float = true;
  signal.unit = textOf(element, "Unit");
  return [name, withPlace(signal, element.place)];
}

function childrenOf(element: XmlElement, tag: string): XmlElement[] {
  return element.children.filter((child) => child.tag === tag.toLowerCase());
}

function textOf(element: XmlElement, tag: string): string | undefined {
  return childrenOf(element, tag)[0]?.text.trim() || undefined;
}

function numberOf(element: XmlElement, tag: string): number | undefined {
  const text = textOf(element, tag);
  const number = toNumber(text);
  if (text === undefined || number !== undefined) return number;
  throw new Failure(
    `${childrenOf(element, tag)[0].place}: expected a number in ${tag}, found ${preview(text)}`,
  );
}

function parseXml(text: string, file: string): XmlElement {
  const parser = new (loadDependency<typeof Saxes>("saxes").SaxesParser)();
  const open: XmlElement[] = [{ tag: "", text: "", children: [], place: file }];
  const addText = (piece: string): void => {
    open[open.length - 1].text += piece;
  };
  parser.on("opentag", ({ name }) => {
    const tag = name.replace(/^.*:/, "").toLowerCase();
    const element = { tag, text: "", children: [], place: `${file}:${parser.line + skipped}` };
    open[open.length - 1].children.push(element);
    if (open.push(element) > MAX_DEPTH)
      throw failureAt(file, parser.line, `nested deeper than ${MAX_DEPTH} levels`);
  });
  parser.on("closetag", () => open.pop());
  parser.on("text", addText);
  parser.on("cdata", addText);
  parser.on("error", (error) => {
    throw failureAt(file, parser.line + skipped, `bad XML: ${error.message.replace(/^\d+:\d+: /, "")}`);
  });
  const body = text.trimStart();
  const skipped = text.slice(0, text.length - body.length).split("\n").length - 1;
  parser.write(body).close();
  return open[0].children[0];
}
