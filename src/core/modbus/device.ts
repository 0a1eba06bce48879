import type { LinkAddress } from "./address.js";
import type { DeviceConfig, Sensor } from "./config/model.js";
import { isSilence, isSlaveException, ModbusError, refusal } from "./errors.js";
import { type Ask, closedError, type Link } from "./link/link.js";
import type { Trace } from "./link/master.js";
import type { LinkPool } from "./link/pool.js";
import type { Slave } from "./link/slave.js";
import { FUNCTIONS, type Words } from "./protocol.js";
import { type Range, readRange, writeFunctionsOf, writeWords } from "./transfer.js";
import { SensorCodec } from "./values/codec.js";

/** Asked when a request's turn has come; false drops it unsent. */
export type StillWanted = () => boolean;

/** One slave of a configuration, on its link. */
export class Device {
  address: LinkAddress;
  /** Told when the device starts or stops answering, and when it is attached or detached. */
  readonly watchers = new Set<() => void>();
  private attachment?: { link: Link; slave: Slave };
  private readonly codecs = new Map<Sensor, SensorCodec>();
  /** The sensors that have failed to show that the device is alive. */
  private readonly mute = new Set<Sensor>();
  private ignoresServerId = false;

  constructor(
    readonly config: DeviceConfig,
    private readonly pool: LinkPool,
    private readonly trace?: Trace,
  ) {
    this.address = config.address;
    this.attach(config.address);
  }

  /** Undefined while it is detached. */
  get slave(): Slave | undefined {
    return this.attachment?.slave;
  }

  get link(): Link | undefined {
    return this.attachment?.link;
  }

  async moveTo(address: LinkAddress): Promise<void> {
    // Another move may have ended meanwhile.
    while (this.attachment) await this.detach();
    this.attach(address);
  }

  /** Takes the device off its link until it is moved to one again. */
  async detach(): Promise<void> {
    const { attachment } = this;
    if (!attachment) return;
    this.attachment = undefined;
    attachment.slave.watchers.delete(this.notify);
    this.notify();
    await this.pool.release(attachment.link);
  }

  /** Opens the link now, rather than at the first request. */
  async connect(): Promise<void> {
    await this.link?.open(this.config.timing);
  }

  async read(sensor: Sensor, isWanted?: StillWanted): Promise<unknown> {
    return this.codecOf(sensor).decode(await this.readRange(sensor, sensor.format.width, isWanted));
  }

  readRange(range: Range, width: number, isWanted?: StillWanted): Promise<Words> {
    return this.run((ask) => readRange(ask, range, width, this.config.maxRegisters), isWanted);
  }

  /** Throws the refusal that `write` would, without sending anything. */
  checkWrite(sensor: Sensor, data: unknown): Words {
    writeFunctionsOf(sensor);
    const codec = this.codecOf(sensor);
    return codec.encode(codec.itemsOf(data));
  }

  async write(sensor: Sensor, data: unknown, isWanted?: StillWanted): Promise<void> {
    const { maxRegisters } = this.config;
    const { table, address, format } = sensor;
    const codec = this.codecOf(sensor);
    let words = this.checkWrite(sensor, data);
    await this.run(async (ask) => {
      // One job, so that no other write of ours comes between reading the other bits and writing them back.
      if (format.isField) {
        const current = await readRange(
          ask,
          { table, address, span: words.length },
          format.width,
          maxRegisters,
        );
        words = codec.encode(codec.itemsOf(data), current);
      }
      await writeWords(ask, sensor, words, { isArray: Array.isArray(data), maxRegisters });
    }, isWanted);
  }

  /** Whether it answers. It is asked for its identity first, since reading a register may clear it. */
  async ping(): Promise<boolean> {
    const asksIdentity = (!this.ignoresServerId && !this.slave?.isSilent) || this.config.sensors.length === 0;
    if (asksIdentity && (await answers(this.run((ask) => ask(Buffer.of(FUNCTIONS.reportServerId))))))
      return true;
    const isAlive = await this.readsWitness(this.config.sensors);
    this.ignoresServerId ||= asksIdentity && isAlive;
    return isAlive;
  }

  /** Whether it answers a read of one of these. Some addresses may be silent, so a failure moves on to the next. */
  async readsWitness(sensors: readonly Sensor[]): Promise<boolean> {
    if (sensors.length === 0) return false;
    if (sensors.every((sensor) => this.mute.has(sensor))) this.mute.clear();
    const witness = sensors.find((sensor) => !this.mute.has(sensor)) as Sensor;
    const { width } = witness.format;
    const reading = this.readRange({ table: witness.table, address: witness.address, span: width }, width);
    reading.catch((error) => isSilence(error) && this.mute.add(witness));
    return answers(reading);
  }

  private attach(address: LinkAddress): void {
    const link = this.pool.acquire(address);
    this.address = address;
    this.attachment = { link, slave: link.slave(this.config.slaveId) };
    this.attachment.slave.watchers.add(this.notify);
    this.notify();
  }

  private run<Result>(work: (ask: Ask) => Promise<Result>, isWanted?: StillWanted): Promise<Result> {
    const { attachment, trace } = this;
    if (!attachment) return Promise.reject(closedError());
    return attachment.link.run(
      { slave: attachment.slave, timing: this.config.timing, trace },
      async (ask) => {
        if (this.attachment !== attachment) throw closedError();
        if (isWanted?.() === false) throw refusal("nobody waits for it any longer");
        return work(ask);
      },
    );
  }

  private codecOf(sensor: Sensor): SensorCodec {
    const codec = this.codecs.get(sensor) ?? new SensorCodec(sensor);
    this.codecs.set(sensor, codec);
    return codec;
  }

  private readonly notify = (): void => {
    for (const watcher of this.watchers) watcher();
  };
}

/** An exception is an answer too. */
async function answers(request: Promise<unknown>): Promise<boolean> {
  try {
    await request;
    return true;
  } catch (error) {
    if (!(error instanceof ModbusError)) throw error;
    return isSlaveException(error);
  }
}
