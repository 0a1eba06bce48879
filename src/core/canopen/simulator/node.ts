// A CiA 301 slave made from an EDS or DCF file.
import { EventEmitter } from "node:events";
import type { Bus, CanFrame } from "../../can/bus/index.js";
import { Failure } from "../../io/errors.js";
import type { Device } from "../eds/model.js";
import { formatOf, typeOf } from "../eds/values.js";
import { extractValue, packValues, widen } from "../pdo/bits.js";
import {
  canIdOf,
  frameKey,
  isSynchronous,
  PDO_OBJECTS,
  type PdoLayout,
  pdoName,
  pdoOfRegister,
  readLayout,
  readLayouts,
} from "../pdo/layout.js";
import {
  EMERGENCY_ID,
  ERROR_REGISTER,
  formatRegister,
  HEARTBEAT_TIME,
  registerOf,
  SYNC_ID,
} from "../register.js";
import { SdoServer } from "../sdo/server.js";
import {
  asBuffer,
  BOOT_UP,
  DEFAULT_SYNC_ID,
  EMERGENCY_BASE,
  encodeEmergency,
  HEARTBEAT_BASE,
  NMT_COMMANDS,
  NMT_ID,
  NMT_STATES,
  type NmtState,
  nameOfCode,
  SDO_REQUEST_BASE,
  SDO_RESPONSE_BASE,
  STATE_AFTER,
} from "../services.js";
import { Dictionary } from "./dictionary.js";
import { Transmitter } from "./transmitter.js";

export interface SimulatorEvents {
  /** A master has written a register, or a PDO has changed it. */
  write: [register: number, data: Buffer];
  state: [state: NmtState | "off"];
}

const END_OF_COMMUNICATION = registerOf(0x2000);
const PDO_TOO_SHORT = 0x8210;
const COMMUNICATION_ERROR = 0x11;

export class SimulatedNode extends EventEmitter<SimulatorEvents> {
  state: NmtState | "off" = "off";
  /** @internal */
  readonly dictionary: Dictionary;
  private readonly server: SdoServer;
  /** By PDO name; empty unless it is operational. */
  private readonly transmitters = new Map<string, Transmitter>();
  private readonly receivers = new Map<string, PdoLayout>();
  /** Synchronous RPDOs that take effect at the next SYNC. */
  private readonly latched = new Map<PdoLayout, Buffer>();
  private heartbeat?: NodeJS.Timeout;
  private stopListening?: () => void;

  constructor(
    private readonly bus: Bus,
    readonly device: Device,
    readonly nodeId: number,
  ) {
    super();
    const dictionary = new Dictionary(device, nodeId);
    this.dictionary = dictionary;
    this.server = new SdoServer({
      read: (register) => dictionary.read(register),
      writableSize: (register) => dictionary.writableSize(register),
      write: (register, data) => {
        dictionary.checkWrite(register, data);
        this.set(register, data);
        this.emit("write", register, data);
      },
    });
  }

  /** Switches it on: it takes the values of its file, and sends its boot-up frame. */
  start(): void {
    this.stopListening ??= this.bus.onFrame((frame) => this.receive(frame));
    this.boot();
  }

  /** Switches it off. */
  stop(): void {
    this.stopListening?.();
    this.stopListening = undefined;
    clearInterval(this.heartbeat);
    this.setState("off");
  }

  get(register: number): Buffer | undefined {
    return this.dictionary.get(register);
  }

  /** Changes a value as the device's own program would. One that is set while it is off is its value at each start. */
  set(register: number, data: Buffer): void {
    const before = this.get(register);
    if (!before) throw new Failure(`${this.device.file} has no register ${formatRegister(register)}`);
    this.dictionary.set(register, data, this.state === "off");
    const pdo = this.state === "operational" && pdoOfRegister(register);
    if (pdo) this.usePdo(pdoName(pdo), readLayout(pdo.direction, pdo.number, this.number));
    if (register === HEARTBEAT_TIME && this.state !== "off") this.startHeartbeat();
    if (before.equals(data)) return;
    for (const transmitter of this.transmitters.values()) {
      if (transmitter.layout.values.some((value) => value.register === register)) transmitter.onChange();
    }
  }

  /** Sends an emergency with up to five bytes of the vendor's. Code 0 ends the error. */
  emergency(code: number, errorRegister: number = code ? 1 : 0, vendor: Uint8Array = Buffer.of()): void {
    if (this.state === "off" || this.state === "stopped") throw new Failure(`the device is ${this.state}`);
    if (this.get(ERROR_REGISTER)) this.set(ERROR_REGISTER, Buffer.of(errorRegister));
    const cobId = this.number(EMERGENCY_ID) ?? 0;
    const id = canIdOf(canIdOf(cobId).id > EMERGENCY_BASE ? cobId : EMERGENCY_BASE + this.nodeId);
    this.post({ ...id, data: encodeEmergency(code, errorRegister, vendor) });
  }

  private readonly number = (register: number): number | undefined => this.dictionary.number(register);

  private boot(endOfReset?: number): void {
    this.dictionary.reset(endOfReset);
    this.post({ id: HEARTBEAT_BASE + this.nodeId, data: Buffer.of(BOOT_UP) });
    this.setState("pre-operational");
    this.startHeartbeat();
  }

  private startHeartbeat(): void {
    clearInterval(this.heartbeat);
    const period = this.number(HEARTBEAT_TIME);
    const beat = (): void =>
      this.post({ id: HEARTBEAT_BASE + this.nodeId, data: Buffer.of(NMT_STATES[this.state as NmtState]) });
    if (period) this.heartbeat = setInterval(beat, Math.min(period, 0xffff));
  }

  private setState(state: NmtState | "off"): void {
    if (state === this.state) return;
    this.state = state;
    for (const name of [...this.transmitters.keys(), ...this.receivers.keys()]) this.usePdo(name, undefined);
    if (state === "operational") for (const pdo of readLayouts(this.number)) this.usePdo(pdoName(pdo), pdo);
    this.emit("state", state);
  }

  private usePdo(name: string, pdo: PdoLayout | undefined): void {
    this.transmitters.get(name)?.stop();
    this.transmitters.delete(name);
    this.latched.delete(this.receivers.get(name) as PdoLayout);
    this.receivers.delete(name);
    if (!pdo?.enabled) return;
    if (pdo.direction === "rpdo") this.receivers.set(name, pdo);
    else this.transmitters.set(name, this.transmitterFor(pdo));
  }

  private transmitterFor(pdo: PdoLayout): Transmitter {
    const parameter = (subIndex: number): number =>
      (this.number(registerOf(PDO_OBJECTS.tpdo + pdo.number, subIndex)) ?? 0) & 0xffff;
    const { id, extended } = pdo;
    const send = (): void =>
      this.post({ id, extended, data: packValues(pdo, (register) => this.get(register)) });
    return new Transmitter(pdo, { inhibit: parameter(3) / 10, event: parameter(5) }, send);
  }

  private receive(frame: CanFrame): void {
    const key = frameKey(frame);
    const data = asBuffer(frame.data);
    if (frame.remote) {
      for (const { layout, send } of this.transmitters.values()) if (frameKey(layout) === key) send();
    } else if (key === NMT_ID) this.onCommand(data);
    else if (key === SDO_REQUEST_BASE + this.nodeId) this.onSdo(data);
    else if (key === frameKey(canIdOf(this.number(SYNC_ID) || DEFAULT_SYNC_ID))) this.onSync();
    else for (const pdo of this.receivers.values()) if (frameKey(pdo) === key) this.onPdo(pdo, data);
  }

  private onCommand(data: Buffer): void {
    const command = nameOfCode(NMT_COMMANDS, data[0]);
    if (!command || (data[1] !== 0 && data[1] !== this.nodeId)) return;
    const next = STATE_AFTER[command];
    if (next) this.setState(next);
    else this.boot(command === "reset" ? undefined : END_OF_COMMUNICATION);
  }

  private onSdo(request: Buffer): void {
    const data = this.state === "stopped" ? undefined : this.server.answer(request);
    if (data) this.post({ id: SDO_RESPONSE_BASE + this.nodeId, data });
  }

  private onSync(): void {
    for (const [pdo, data] of this.latched) this.apply(pdo, data);
    this.latched.clear();
    for (const transmitter of this.transmitters.values()) transmitter.onSync();
  }

  private onPdo(pdo: PdoLayout, data: Buffer): void {
    if (data.length < pdo.length) this.emergency(PDO_TOO_SHORT, COMMUNICATION_ERROR);
    else if (isSynchronous(pdo)) this.latched.set(pdo, Buffer.from(data));
    else this.apply(pdo, Buffer.from(data));
  }

  private apply(pdo: PdoLayout, data: Buffer): void {
    for (const value of pdo.values) {
      const entry = this.dictionary.entries.get(value.register);
      if (!entry) continue;
      const mapped = extractValue(data, value);
      const bytes = widen(
        mapped,
        value.bits,
        typeOf(entry).size || mapped.length,
        formatOf(entry).signed ?? false,
      );
      if (this.get(value.register)?.equals(bytes)) continue;
      this.set(value.register, bytes);
      this.emit("write", value.register, bytes);
    }
  }

  /** A device cannot tell anyone that its bus is down. */
  private post(frame: CanFrame): void {
    this.bus.send(frame).catch(() => {});
  }
}
