// From frames to records.
import { Failure } from "../../io/errors.js";
import { compileGlob } from "../../io/glob.js";
import { preview } from "../../io/json.js";
import { type DataRecord, formatRecord } from "../../io/records.js";
import { didYouMean } from "../../io/suggest.js";
import type { ReceivedFrame } from "../frame.js";
import { type Database, type Message, nameOf } from "../model.js";
import { DIAGNOSTICS_NAME, type ObdReply, STANDARD_NAMES } from "../protocols/obd.js";
import { LineBuffer } from "./line-buffer.js";
import type { ValueOptions } from "./present.js";
import { MessagePrinter } from "./printer.js";
import { FrameRouter, type RouterEvents } from "./router.js";

export interface DecoderOptions extends ValueOptions {
  /** Globs, of any case. One that matches a message keeps all its signals, and one that matches a signal keeps that. */
  filters?: string[];
  /** The interface of each logical bus. A message on a bus that is not listed matches frames from anywhere. */
  interfaces?: ReadonlyMap<string, string>;
  /** Told of a broken transfer or reply, and of a user's decoder that throws. */
  onProblem?: (message: string) => void;
}

export class FrameDecoder {
  private readonly printers = new Map<Message, MessagePrinter>();
  private readonly routers = new Map<string, FrameRouter>();
  /** For the frames of any interface that is no bus of the database. */
  private readonly anyRouter: FrameRouter;
  private readonly busNames: Set<string>;
  private readonly createRouter: (name?: string) => FrameRouter;
  private readonly filters: ((name: string) => boolean)[];
  private readonly lines = new LineBuffer();

  constructor(
    database: Database,
    private readonly options: DecoderOptions = {},
  ) {
    this.filters = (options.filters ?? []).map((pattern) => compileFilter(pattern, database));
    const interfaces = options.interfaces ?? new Map<string, string>();
    const events: RouterEvents = {
      message: (message, payload, frame, id) => this.printerOf(message).print(payload, frame, id),
      diagnostics: (reply, frame) => this.printReply(reply, frame),
      problem: (message) => options.onProblem?.(message),
    };
    this.createRouter = (name) => new FrameRouter(subsetFor(database, interfaces, name), events, options);
    const buses = [...database.messages, ...database.diagnostics].map(
      ({ bus }) => interfaces.get(bus) ?? bus,
    );
    this.busNames = new Set(buses.filter(Boolean));
    this.anyRouter = this.createRouter();
  }

  /** The records that a frame completes: usually one, and none for an unknown frame or a part of a transfer. */
  decode(frame: ReceivedFrame): DataRecord[] {
    this.push(frame);
    const lines = this.takeLines().toString().split("\n");
    return lines.slice(0, -1).map((line) => JSON.parse(line));
  }

  /** Keeps the same records as JSON lines for `takeLines`, which is much faster. Gives whether the frame is known. */
  push(frame: ReceivedFrame): boolean {
    if (frame.remote || frame.error) return true;
    const router =
      this.busNames.size > 0 && this.busNames.has(frame.bus) ? this.routerOf(frame.bus) : this.anyRouter;
    const before = this.lines.length;
    try {
      return router.push(frame);
    } catch (error) {
      this.lines.length = before;
      if (!(error instanceof Failure) || !this.options.onProblem) throw error;
      this.options.onProblem(error.message);
      return true;
    }
  }

  takeLines(): Buffer {
    return this.lines.take();
  }

  /** The transfers that have begun and not ended. */
  unfinished(): string[] {
    return [this.anyRouter, ...this.routers.values()].flatMap((router) => router.unfinished());
  }

  private routerOf(name: string): FrameRouter {
    const router = this.routers.get(name) ?? this.createRouter(name);
    this.routers.set(name, router);
    return router;
  }

  private printerOf(message: Message): MessagePrinter {
    let printer = this.printers.get(message);
    if (!printer) {
      const name = nameOf(message);
      const keeps = this.keeps(name)
        ? undefined
        : (key: string): boolean => this.keeps(key, `${name}.${key}`);
      printer = new MessagePrinter(message, this.options, this.lines, keeps);
      this.printers.set(message, printer);
    }
    return printer;
  }

  private keeps(...names: string[]): boolean {
    return this.filters.length === 0 || this.filters.some((matches) => names.some(matches));
  }

  private printReply({ readings, refusal }: ObdReply, { time, bus, id }: ReceivedFrame): void {
    const name = DIAGNOSTICS_NAME;
    const kept = readings.filter((reading) => this.keeps(name, reading.name, `${name}.${reading.name}`));
    const value = Object.fromEntries(kept.map((reading) => [reading.name, reading.value]));
    if (kept.length > 0) this.lines.addText(formatRecord({ time, name, value, bus, id }));
    if (refusal !== undefined && this.keeps(name))
      this.lines.addText(formatRecord({ time, name, error: refusal, bus, id }));
  }
}

/** What an interface can carry: the messages of its own bus, and those of unplaced buses whose ids it leaves free. */
function subsetFor(
  database: Database,
  interfaces: ReadonlyMap<string, string>,
  name: string | undefined,
): Database {
  const isOwn = ({ bus }: { bus: string }): boolean => (interfaces.get(bus) ?? bus) === name;
  const taken = new Set(database.messages.filter(isOwn).map(({ id }) => id));
  return {
    ...database,
    messages: database.messages.filter(
      (message) => isOwn(message) || (!interfaces.has(message.bus) && !taken.has(message.id)),
    ),
    diagnostics: database.diagnostics.filter(
      (diagnostic) => isOwn(diagnostic) || !interfaces.has(diagnostic.bus),
    ),
  };
}

/** A pattern that matches nothing is a slip, which would otherwise look like a silent bus. */
function compileFilter(pattern: string, { messages, diagnostics }: Database): (name: string) => boolean {
  const matches = compileGlob(pattern, { ignoreCase: true });
  const groups = [
    ...messages.map((message) => [nameOf(message), ...message.signals.map(({ name }) => name)]),
    [DIAGNOSTICS_NAME, ...diagnostics.map(({ name }) => name), ...STANDARD_NAMES],
  ];
  const names = groups.flatMap(([group, ...members]) => [
    group,
    ...members,
    ...members.map((name) => `${group}.${name}`),
  ]);
  if (names.some(matches)) return matches;
  throw new Failure(`no message or signal matches ${preview(pattern)}${didYouMean(pattern, names)}`);
}
