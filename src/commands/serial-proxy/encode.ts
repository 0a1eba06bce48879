// Records on stdin, as frames.
import { Failure, UsageError } from "../../core/io/errors.js";
import { Output } from "../../core/io/output.js";
import { readRecords } from "../../core/io/records.js";
import { createProtocol, type Protocol } from "../../core/serial/protocol.js";
import { Problems } from "../cli/report.js";
import type { Invocation } from "../cli/spec.js";
import { expectOperands } from "./arguments.js";
import { chooseMessage, protocolOptions } from "./schema.js";
import type { DecodeOptions } from "./spec.js";

interface Frame {
  bytes: Buffer;
  line: number;
}

export async function encode({ options, operands }: Invocation<DecodeOptions>): Promise<number> {
  const [proto] = expectOperands(operands, "[PROTO]");
  if ((options.port ?? "-") !== "-" || options.plugin) {
    throw new UsageError("--encode writes to stdout, and takes no --port or --plugin");
  }
  const settings = protocolOptions(proto, options);
  if (settings.schema && options.message !== undefined) chooseMessage(settings.schema, options.message);
  const protocol = createProtocol({ ...settings, sendAs: settings.sendAs ?? options.message });
  const output = new Output();
  const problems = new Problems("bad record");
  for await (const frames of framesOfStdin(protocol, problems)) {
    output.bytes(Buffer.concat(frames.map(({ bytes }) => bytes)));
    await output.drained();
  }
  return problems.finish();
}

export async function* framesOfStdin(protocol: Protocol, problems: Problems): AsyncGenerator<Frame[]> {
  for await (const { records, lineNumbers } of readRecords("-", { onProblem: problems.add })) {
    yield records.flatMap((record, index) => {
      const line = lineNumbers[index];
      try {
        return { bytes: protocol.encode(record), line };
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        problems.add(`stdin:${line}: ${error.message}`);
        return [];
      }
    });
  }
}
