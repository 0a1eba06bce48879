// A CAN adapter on a serial port.
import { basename } from "node:path";
import { Failure, reasonOf, UsageError } from "../../io/errors.js";
import { now } from "../../io/records.js";
import { openPort, type Port } from "../../serial/port.js";
import type { CanFrame } from "../frame.js";
import type { Device, Link, LinkEvents } from "./device.js";
import { type Parameter, splitParameters } from "./parameters.js";
import { formatSlcanLine, parseSlcanLine } from "./slcan-codec.js";

interface SlcanSettings {
  /** Without one, the adapter keeps the rate that it has: a wrong rate disturbs the whole bus. */
  bitrate: string;
  baud: number;
  /** Whether the adapter neither sends nor acknowledges. */
  listen: boolean;
}

/** The rates of the commands S0 to S8. */
const BITRATES = [10, 20, 50, 100, 125, 250, 500, 800, 1000].map((rate) => String(rate * 1000));
const PARAMETERS: Parameter[] = [
  { name: "bitrate", value: "N", choices: BITRATES },
  { name: "baud", value: "N", type: "integer", min: 50 },
  { name: "listen" },
];
const BELL = "\x07";
const LINE_END = new RegExp(`([\r${BELL}])`);
const LONGEST_LINE = 256;
const CLOSE_LIMIT_MS = 1000;

export function slcanDevice(text: string): Device {
  const { target, values } = splitParameters<SlcanSettings>(text, PARAMETERS);
  if (target === "") throw new UsageError('expected a device after "slcan:"');
  const name = basename(target).replace(/\s/g, "_");
  return {
    name,
    async connect(events) {
      const port = await openPort(target, { baudRate: values.baud ?? 115200 }).catch((cause) => {
        // The bus names the device itself.
        throw new Failure(reasonOf(cause).replace(`cannot open ${target}: `, ""), { cause });
      });
      return new SlcanLink(port, name, values, events);
    },
  };
}

class SlcanLink implements Link {
  private pending = "";
  private heardLine = false;
  private heardAnswer = false;

  constructor(
    private readonly port: Port,
    private readonly name: string,
    private readonly settings: Partial<SlcanSettings>,
    private readonly events: LinkEvents,
  ) {
    port.on("data", (chunk: Buffer) => this.receive(chunk.toString("latin1")));
    port.on("close", () => events.lost("the device is gone"));
    const rate = settings.bitrate ? `S${BITRATES.indexOf(settings.bitrate)}\r` : "";
    port.write(`C\r${rate}${settings.listen ? "L" : "O"}\r`);
  }

  send(frame: CanFrame): Promise<void> {
    if (this.settings.listen) throw new UsageError("it was opened only to listen");
    return this.write(formatSlcanLine(frame));
  }

  async close(): Promise<void> {
    const timer = setTimeout(() => this.port.destroy(), CLOSE_LIMIT_MS);
    const gone = new Promise((resolve) => this.port.once("close", resolve));
    if (!this.port.destroyed) await Promise.race([this.write("C\r").catch(() => {}), gone]);
    clearTimeout(timer);
    await this.port.close();
  }

  private write(text: string): Promise<void> {
    return new Promise((resolve, reject) =>
      this.port.write(text, (error) => (error ? reject(error) : resolve())),
    );
  }

  private receive(text: string): void {
    const parts = (this.pending + text.replaceAll("\n", "")).split(LINE_END);
    this.pending = (parts.pop() ?? "").slice(0, LONGEST_LINE);
    for (let index = 0; index < parts.length; index += 2) {
      if (parts[index] === "") this.handleAnswer(parts[index + 1] === BELL);
      else this.handleLine(parts[index]);
    }
  }

  /** The first answer is to our "C", which a closed adapter refuses. */
  private handleAnswer(refused: boolean): void {
    if (refused && this.heardAnswer)
      this.events.problem("the adapter refused a command; does it need ?bitrate=N?");
    this.heardAnswer = true;
  }

  private handleLine(line: string): void {
    try {
      const frame = parseSlcanLine(line);
      if (frame) this.events.frame({ ...frame, time: now(), bus: this.name });
    } catch (error) {
      // An adapter that was left open is first heard in the middle of a line.
      if (this.heardLine) this.events.problem(reasonOf(error));
    }
    this.heardLine = true;
  }
}
