// One open bus, with the messages and diagnostic messages that it carries.
import type { Bus } from "../../core/can/bus/index.js";
import type { Plugins } from "../../core/can/codec/plugins.js";
import { FrameRouter } from "../../core/can/codec/router.js";
import { MAX_STANDARD_ID, type ReceivedFrame } from "../../core/can/frame.js";
import type { Database, Message } from "../../core/can/model.js";
import { type Address, FIRST, flowControlFrame } from "../../core/can/protocols/isotp.js";
import { isAnsweredBy, requestAddressOf } from "../../core/can/protocols/obd.js";
import { type Transmission, transmit } from "../../core/can/protocols/send.js";
import { reasonOf } from "../../core/io/errors.js";
import { now } from "../../core/io/records.js";
import { MessageReceiver, receiveReply } from "./receiver.js";
import type { DiagnosticSource, MessageSource } from "./sources.js";

export class Device {
  private readonly routers: FrameRouter[];
  private readonly transfers: MessageSource[];
  private readonly receivers = new Map<Message, MessageReceiver>();
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    readonly bus: Bus,
    messages: MessageSource[],
    private readonly diagnostics: DiagnosticSource[],
    private readonly plugins: Plugins,
    private readonly onProblem: (message: string) => void,
  ) {
    const databases = new Set([...messages, ...diagnostics].map(({ database }) => database));
    this.routers = [...databases].map((database) => this.routerFor(database, messages));
    this.transfers = messages.filter(({ message }) => message.isotp);
    bus.onFrame((frame) => {
      if (frame.remote) return;
      if (frame.data[0] >> 4 === FIRST) this.answerFirstFrame(frame);
      this.route(frame);
    });
  }

  /** `prepare` runs after earlier writes have been sent and seen, so that each builds on the one before. */
  write(prepare: () => Transmission, partner?: Address): Promise<void> {
    const done = this.queue.then(async () => {
      const transmission = prepare();
      await transmit(this.bus, transmission, partner);
      for (const frame of transmission.frames) this.route({ ...frame, time: now(), bus: this.bus.name });
    });
    this.queue = done.catch(() => {});
    return done;
  }

  private route(frame: ReceivedFrame): void {
    for (const router of this.routers) {
      try {
        router.push(frame);
      } catch (error) {
        this.onProblem(`${this.bus.name}: ${reasonOf(error)}`);
      }
    }
  }

  private routerFor(database: Database, all: MessageSource[]): FrameRouter {
    const sources = new Map(
      all.filter((source) => source.database === database).map((source) => [source.message, source]),
    );
    const diagnostics = this.diagnostics.filter((source) => source.database === database);
    const problem = (message: string): void => this.onProblem(`${this.bus.name}: ${message}`);
    return new FrameRouter(
      {
        format: database.format,
        messages: [...sources.keys()],
        diagnostics: diagnostics.map(({ diagnostic }) => diagnostic),
      },
      {
        message: (message, payload, frame) =>
          this.receiverOf(sources.get(message) as MessageSource).receive(payload, frame),
        diagnostics: (reply, frame) => {
          if (reply.refusal && diagnostics.some(({ channels }) => channels.length > 0))
            problem(reply.refusal);
          receiveReply(reply, frame, diagnostics);
        },
        problem,
      },
      { plugins: this.plugins },
    );
  }

  private receiverOf(source: MessageSource): MessageReceiver {
    let receiver = this.receivers.get(source.message);
    if (!receiver) {
      receiver = new MessageReceiver(source, this.plugins);
      this.receivers.set(source.message, receiver);
    }
    return receiver;
  }

  /** Only a transfer that we asked for is ours to answer: another tester's has its own receiver. */
  private answerFirstFrame(frame: ReceivedFrame): void {
    const [, , mode] = frame.data;
    const isPolled = ({ channels, diagnostic }: DiagnosticSource): boolean =>
      channels.length > 0 && diagnostic.mode + 0x40 === mode && isAnsweredBy(diagnostic, frame);
    const address = this.diagnostics.some(isPolled) ? requestAddressOf(frame) : this.askedAddress(frame);
    if (address) this.bus.send(flowControlFrame(address)).catch((error) => this.onProblem(reasonOf(error)));
  }

  private askedAddress({ id, extended = false }: ReceivedFrame): Address | undefined {
    const sources = this.transfers.filter(
      ({ message }) => message.id === id && message.extended === extended,
    );
    const channels = sources
      .flatMap((source) => [source, ...source.signals])
      .flatMap((source) => source.channels);
    const txId = channels.find(({ filter }) => filter.txId !== undefined)?.filter.txId;
    return txId === undefined
      ? undefined
      : { id: txId, extended: txId > MAX_STANDARD_ID, fd: sources[0].message.fd };
  }
}
