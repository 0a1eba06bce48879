// Reads, writes and follows one register.
import { Reply } from "../../core/binder/reply.js";
import type { Api, ApiEvent, Timer } from "../../core/binder/types.js";
import { NodeUnavailable, type RemoteNode } from "../../core/canopen/master/node.js";
import type { Doubt } from "../../core/canopen/master/output-pdo.js";
import type { Output, Sample } from "../../core/canopen/master/process-data.js";
import { Failure, reasonOf } from "../../core/io/errors.js";
import { preview } from "../../core/io/json.js";
import type { SensorConfig } from "./config/sensor.js";
import { explain } from "./errors.js";
import type { Source } from "./source.js";

/** What a sensor needs of its slave. */
export interface SensorHost {
  api: Api;
  uid: string;
  node: RemoteNode;
  /** Runs the slave's polls one by one, so that a client's call waits for one of them at most. */
  inTurn(poll: () => Promise<void>): Promise<void>;
}

/** The code of a write that was sent, but that the device does not confirm. */
const UNCONFIRMED = 1;

export class Sensor {
  readonly source: Source;
  private readonly event?: ApiEvent;
  private readonly node: RemoteNode;
  private polling?: Timer;
  private writing: Promise<unknown> = Promise.resolve();
  private lastProblem?: string;

  constructor(
    readonly config: SensorConfig,
    private readonly host: SensorHost,
    eventName: string,
  ) {
    const { uid, type, coding, entry, info, privilege, sample } = config;
    const isReadable = type !== "TPDO" && entry?.access !== "wo";
    const isWritable = type !== "RPDO" && coding.format.encode !== undefined;
    this.node = host.node;
    this.event = isReadable ? host.api.createEvent(eventName) : undefined;
    this.event?.watch((count) => this.follow(count > 0));
    this.source = {
      ...{ uid, verb: `${host.uid}/${uid}`, format: coding.name, info, unit: entry?.unit, privilege, sample },
      event: this.event,
      read: isReadable ? () => this.read() : undefined,
      write: isWritable ? (value) => this.write(value) : undefined,
    };
  }

  /** A PDO has delivered the register. */
  deliver({ bytes, bits }: Sample): void {
    if (!this.event?.subscriberCount) return;
    try {
      this.publish(this.config.coding.decodeMapped(bytes, bits));
    } catch (error) {
      this.complain(reasonOf(error));
    }
  }

  /** An input that no PDO has brought yet is asked for, and never made up. */
  private async read(): Promise<unknown> {
    const { type, register, coding } = this.config;
    const isFlowing = type === "RPDO" && this.node.state === "operational";
    const sample = isFlowing ? this.node.processData.lastReceived(register) : undefined;
    if (sample) return coding.decodeMapped(sample.bytes, sample.bits);
    return coding.decode(await this.node.read(register, coding.size));
  }

  private async write(value: unknown): Promise<Reply | undefined> {
    const sent = this.config.coding.format.needsLast ? this.sendInTurn(value) : this.send(value);
    const { output, data } = await sent;
    if (!output || this.config.confirm === false) return undefined;
    const doubt = await output.pdo.confirm(output.value, data).catch((error) => {
      throw explain(error, `${this.source.verb}: sent by PDO, but not confirmed`);
    });
    return doubt && this.unconfirmed(doubt);
  }

  /** A write that changes some bits must start from the result of the one before. */
  private sendInTurn(value: unknown): Promise<{ output?: Output; data: Buffer }> {
    const { coding, register } = this.config;
    const sent = this.writing.then(async () => {
      if (!coding.format.needsLast?.(value)) return this.send(value);
      const last = this.output()?.pdo.lastWritten(register) ?? (await this.node.read(register, coding.size));
      return this.send(value, last);
    });
    this.writing = sent.catch(() => {});
    return sent;
  }

  /** An output that no PDO carries goes by SDO. */
  private async send(value: unknown, last?: Buffer): Promise<{ output?: Output; data: Buffer }> {
    const { coding, register } = this.config;
    const data = coding.encode(value, last);
    await this.node.ready();
    const output = this.output();
    if (output) {
      if (this.node.state !== "operational") throw this.node.unavailable();
      coding.checkMapped(data, output.value.bits);
    }
    await (output ? output.pdo.write(register, data) : this.node.write(register, data));
    return { output, data };
  }

  private output(): Output | undefined {
    return this.config.type === "TPDO" ? this.node.processData.outputFor(this.config.register) : undefined;
  }

  /** Not a failure by default: a command register may clear itself, and a retry would repeat the command. */
  private unconfirmed(doubt: Doubt): Reply {
    const why =
      "holds" in doubt
        ? `the device holds ${preview(this.config.coding.decode(doubt.holds))}`
        : doubt.refusal;
    const text = `sent by PDO, but not confirmed: ${why}`;
    if (this.config.confirm) throw new Failure(text);
    this.complain(text);
    return new Reply({ code: UNCONFIRMED, info: `${this.source.verb}: ${text}` });
  }

  private follow(isWanted: boolean): void {
    if (isWanted === (this.polling !== undefined)) return;
    this.polling?.cancel();
    this.polling = undefined;
    if (!isWanted) return;
    const poll = (): Promise<void> => this.host.inTurn(() => this.poll());
    this.polling = this.host.api.every(this.config.poll, poll);
    this.host.api.after(0, poll);
  }

  private async poll(): Promise<void> {
    const { register, coding } = this.config;
    try {
      await this.node.ready();
      if (!this.polling || this.node.processData.delivers(register)) return;
      this.publish(coding.decode(await this.node.read(register, coding.size)));
    } catch (error) {
      // The node's own event tells of its state.
      if (!(error instanceof NodeUnavailable)) this.complain(`cannot poll: ${reasonOf(error)}`);
    }
  }

  private publish(value: unknown): void {
    this.lastProblem = undefined;
    this.event?.push(value);
  }

  private complain(problem: string): void {
    if (problem !== this.lastProblem) this.host.api.log.warning(`${this.source.verb}: ${problem}`);
    this.lastProblem = problem;
  }
}
