// One PDO that the master sends to a node.
import { setTimeout as delay } from "node:timers/promises";
import type { CanFrame } from "../../can/frame.js";
import { reasonOf } from "../../io/errors.js";
import { bitsOf } from "../formats.js";
import { packValues } from "../pdo/bits.js";
import { isSynchronous, type MappedValue } from "../pdo/layout.js";
import { isRefusal } from "../sdo/aborts.js";
import type { PlannedPdo } from "./options.js";
import type { SyncClock } from "./sync.js";

export interface OutputLink {
  sync: SyncClock;
  send(frame: CanFrame): Promise<void>;
  /** Reads a register by SDO. */
  read(register: number, size: number): Promise<Buffer>;
  /** What the node's file says that it holds at its start. */
  initial(register: number): Buffer | undefined;
}

/** Why a device does not confirm a value: it `holds` another, or reading it back met a `refusal`. */
export type Doubt = { holds: Buffer } | { refusal: string };

/** A device may answer the SDO before its application has taken the PDO. */
const READ_BACK_DELAYS_MS = [0, 10, 40];

/** Nothing is sent until the first write. From then on, a cyclic PDO is repeated. */
export class OutputPdo {
  private readonly image = new Map<number, Buffer>();
  /** Registers that were written and wait for SYNC, with the sending that will carry them. */
  private readonly unsent = new Set<number>();
  private sending?: Promise<void>;
  private turn: Promise<unknown> = Promise.resolve();
  private stopRepeating?: () => void;
  private closedBy?: Error;

  constructor(
    readonly layout: PlannedPdo,
    private readonly link: OutputLink,
  ) {}

  lastWritten(register: number): Buffer | undefined {
    return this.image.get(register);
  }

  /** Notes a write by SDO, which the next frame must not undo. */
  note(register: number, data: Buffer): void {
    if (this.layout.values.some((value) => value.register === register)) this.image.set(register, data);
  }

  /** Resolves once a frame with the value has left. Writes keep their order, and none hides an earlier one. */
  async write(register: number, data: Buffer): Promise<void> {
    const staged = this.turn.then(() => this.stage(register, data));
    this.turn = staged.catch(() => {});
    try {
      await (await staged).sent;
    } catch (error) {
      // A write that failed must not take effect with a later frame.
      if (this.image.get(register) === data) this.image.delete(register);
      throw error;
    }
  }

  /** Reads a written value back. Undefined when the device holds it, or that of a later write. */
  async confirm(value: MappedValue, data: Buffer): Promise<Doubt | undefined> {
    const matches = (a: Buffer, b: Buffer = data): boolean =>
      BigInt.asUintN(value.bits, bitsOf(a.subarray(0, 8)) ^ bitsOf(b)) === 0n;
    let holds = data;
    try {
      for (const wait of READ_BACK_DELAYS_MS) {
        if (wait > 0) await delay(wait);
        // A synchronous RPDO takes effect at the SYNC after its frame.
        if (wait === READ_BACK_DELAYS_MS[1] && isSynchronous(this.layout)) await this.link.sync.next();
        holds = await this.link.read(value.register, data.length);
        if (matches(holds) || matches(holds, this.image.get(value.register))) return undefined;
      }
    } catch (error) {
      if (isRefusal(error)) return { refusal: reasonOf(error) };
      throw error;
    }
    return { holds };
  }

  close(reason: Error): void {
    this.closedBy = reason;
    this.stopRepeating?.();
  }

  private async stage(register: number, data: Buffer): Promise<{ sent: Promise<void> }> {
    await this.learnOthers(register);
    if (this.unsent.has(register)) await this.sending;
    if (this.closedBy) throw this.closedBy;
    this.image.set(register, data);
    if (!isSynchronous(this.layout)) return { sent: this.send() };
    this.unsent.add(register);
    this.sending ??= this.sendAfterSync();
    return { sent: this.sending };
  }

  /** A frame sets all its values, so those never written must be what the device has now. */
  private async learnOthers(written: number): Promise<void> {
    for (const { register, bits } of this.layout.values) {
      if (register === written || this.image.has(register)) continue;
      const present = await this.link.read(register, Math.ceil(bits / 8)).catch((error) => {
        if (isRefusal(error)) return this.link.initial(register) ?? Buffer.of(0);
        throw error;
      });
      if (!this.image.has(register)) this.image.set(register, present);
    }
  }

  private async sendAfterSync(): Promise<void> {
    try {
      await this.link.sync.next();
    } finally {
      this.unsent.clear();
      this.sending = undefined;
    }
    await this.send();
  }

  private async send(): Promise<void> {
    if (this.closedBy) throw this.closedBy;
    const { id, extended } = this.layout;
    const frame = { id, extended, data: packValues(this.layout, (register) => this.image.get(register)) };
    await this.link.send(frame);
    if (!this.closedBy) this.stopRepeating ??= this.startRepeating();
  }

  private startRepeating(): () => void {
    const { transmission, repeat, values } = this.layout;
    const again = (): void => {
      if (!this.sending && values.every(({ register }) => this.image.has(register)))
        this.send().catch(() => {});
    };
    if (isSynchronous(this.layout)) {
      let count = 0;
      return this.link.sync.listen(() => transmission > 0 && ++count % transmission === 0 && again());
    }
    const timer = repeat ? setInterval(again, repeat) : undefined;
    return () => clearInterval(timer);
  }
}
