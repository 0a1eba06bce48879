// From PROTO and the options for frames to a protocol.
import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { Failure, reasonOf, UsageError } from "../../core/io/errors.js";
import { preview } from "../../core/io/json.js";
import { didYouMean } from "../../core/io/suggest.js";
import { findMessage } from "../../core/proto/codec/index.js";
import { loadSchema } from "../../core/proto/load.js";
import type { Message, Schema } from "../../core/proto/model.js";
import { SchemaError } from "../../core/proto/problems.js";
import type { ProtocolOptions } from "../../core/serial/protocol.js";
import { report } from "../cli/report.js";
import spec, { type FrameOptions } from "./spec.js";

export function protocolOptions(proto: string | undefined, options: FrameOptions): ProtocolOptions {
  const { framing, crc, message, name, "send-as": sendAs } = options;
  if (proto === undefined && framing !== "lines") throw new UsageError("missing PROTO, the schema's file");
  if (crc && framing === "lines") throw new UsageError("--crc does not go with --framing lines");
  if (name === "") throw new UsageError("--name: expected a name, found nothing");
  const schema = proto === undefined ? undefined : readSchema(proto, options.include);
  if (schema && sendAs !== undefined) chooseMessage(schema, sendAs, "--send-as");
  return { schema, framing, crc, message, name, sendAs, maxBytes: options["max-frame"] };
}

export function chooseMessage(
  schema: Schema,
  name: string | undefined,
  option: string = "--message",
): Message {
  const [file] = schema.roots;
  if (name === undefined && file.messages.length === 0) throw new Failure(`${file.path} has no message`);
  try {
    return findMessage(schema, name);
  } catch (cause) {
    throw new UsageError(`${option}: ${reasonOf(cause)}`, { cause });
  }
}

function readSchema(path: string, includePaths: string[]): Schema {
  const hint = didYouMean(
    path,
    spec.subcommands.map(({ name }) => name),
  );
  if (hint && !existsSync(path)) throw new UsageError(`${preview(path)} is no file and no command${hint}`);
  try {
    return loadSchema(path, { includePaths: includePaths.length > 0 ? includePaths : [dirname(path), "."] });
  } catch (error) {
    if (!(error instanceof SchemaError)) throw error;
    for (const problem of error.problems.slice(0, -1)) report(problem);
    throw new Failure(error.problems.at(-1), { cause: error });
  }
}
