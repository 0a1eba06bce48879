// Reads many sensors of a device in few requests, and learns which merged reads it will not answer.
import type { Sensor } from "../config/model.js";
import type { Device } from "../device.js";
import { EXCEPTIONS, isSilence, isSlaveException, ModbusError } from "../errors.js";
import type { Words } from "../protocol.js";
import { SensorCodec } from "../values/codec.js";
import { type Block, planBlocks } from "./plan.js";

/** A value, which is undefined when the format has none yet, or why there is none. */
export type Reading = { value: unknown; error?: undefined } | { error: ModbusError };

export interface Round {
  sensors: readonly Sensor[];
  onReading(sensor: Sensor, reading: Reading): void;
  /** A block whose sensors are all unwanted by the time of its turn is not read. */
  isWanted?(sensor: Sensor): boolean;
  /** The sensors that may be read to see whether the device is alive; by default those of the round. */
  witnesses?: readonly Sensor[];
}

/** A refusal may have been passing, so what was learnt from it is tried again after this long. */
const RELEARN_MS = 600_000;

export class MergingReader {
  private readonly codecs = new Map<Sensor, SensorCodec>();
  /** The sensors before which a merged read must end. */
  private readonly apart = new Set<Sensor>();
  /** The sensors that were refused even when read alone. */
  private readonly refused = new Set<Sensor>();
  private relearnAt = Infinity;

  constructor(private readonly device: Device) {}

  /** Gives each sensor one reading. */
  async read(round: Round): Promise<void> {
    if (performance.now() >= this.relearnAt) this.relearn();
    const { slave } = this.device;
    // One short request is all that a silent slave may take of the link.
    const isStillSilent =
      slave?.isSilent && !(await this.device.readsWitness(round.witnesses ?? round.sensors));
    await this.readSensors(round.sensors, round, { error: isStillSilent ? slave.problem : undefined });
  }

  /** Drops what a sensor's format remembers of earlier readings. */
  forget(sensor: Sensor): void {
    this.codecs.delete(sensor);
  }

  /** Once the device is down, the rest of the round shares that failure instead of waiting for its own. */
  private async readSensors(
    sensors: readonly Sensor[],
    round: Round,
    outage: { error?: ModbusError },
  ): Promise<void> {
    for (const block of planBlocks(sensors, this.device.config, this.apart)) {
      const result = outage.error ?? (await this.readBlock(block, round));
      if (result === "split") {
        const half = block.sensors.length >> 1;
        this.apart.add(block.sensors[half]);
        this.relearnAt = Math.min(this.relearnAt, performance.now() + RELEARN_MS);
        await this.readSensors(block.sensors, round, outage);
      } else if (result instanceof ModbusError) {
        if (!this.device.slave?.isUp && result.kind !== "refused") outage.error = result;
        this.fail(block, result, round);
      } else this.deliver(block, result, round);
    }
  }

  private async readBlock(block: Block, round: Round): Promise<Words | ModbusError | "split"> {
    const isMerged = block.sensors.length > 1;
    const first = await this.attempt(block, round);
    if (!isUnanswered(first)) return isMerged && isRefusal(first) ? "split" : first;
    // The frame was lost, or the device is gone, or this is its way to refuse. Another read tells which.
    const witnesses = (round.witnesses ?? round.sensors).filter(
      (one) => isMerged || one !== block.sensors[0],
    );
    const isAlive = async (): Promise<boolean> =>
      !this.device.slave?.isSilent && this.device.readsWitness(witnesses);
    if (!(await isAlive()) || !isMerged) return first;
    const second = await this.attempt(block, round);
    if (isRefusal(second)) return "split";
    return isUnanswered(second) && (await isAlive()) ? "split" : second;
  }

  private async attempt(block: Block, { isWanted }: Round): Promise<Words | ModbusError> {
    try {
      return await this.device.readRange(
        block,
        block.sensors[0].format.width,
        isWanted && (() => block.sensors.some(isWanted)),
      );
    } catch (error) {
      if (error instanceof ModbusError) return error;
      throw error;
    }
  }

  private deliver(block: Block, words: Words, round: Round): void {
    for (const sensor of block.sensors) {
      // The device had not finished starting, say. Its neighbours can be merged again.
      if (this.refused.delete(sensor)) this.relearnAt = 0;
      const start = sensor.address - block.address;
      round.onReading(sensor, this.decode(sensor, words.subarray(start, start + sensor.span)));
    }
  }

  private fail(block: Block, error: ModbusError, round: Round): void {
    for (const sensor of block.sensors) {
      if (isRefusal(error)) this.refused.add(sensor);
      round.onReading(sensor, { error });
    }
  }

  private decode(sensor: Sensor, words: Words): Reading {
    const codec = this.codecs.get(sensor) ?? new SensorCodec(sensor);
    this.codecs.set(sensor, codec);
    try {
      return { value: codec.decode(words) };
    } catch (error) {
      if (error instanceof ModbusError) return { error };
      throw error;
    }
  }

  private relearn(): void {
    this.apart.clear();
    this.relearnAt = Infinity;
  }
}

/** Whether the request was sent and no usable reply came. */
function isUnanswered(result: unknown): boolean {
  const kind = result instanceof ModbusError ? result.kind : undefined;
  return isSilence(result) || kind === "bad-reply" || kind === "connection-lost";
}

/** Whether the slave objects to the request itself, rather than being busy. */
function isRefusal(result: unknown): boolean {
  const code = result instanceof ModbusError ? result.exception : undefined;
  return isSlaveException(result) && code !== EXCEPTIONS.busy && code !== EXCEPTIONS.acknowledge;
}
