// The PDOs of one node, and the values that they last carried.
import { extractValue } from "../pdo/bits.js";
import { isOnRequestOnly, type MappedValue, pdoName } from "../pdo/layout.js";
import type { PlannedPdo } from "./options.js";
import { type OutputLink, OutputPdo } from "./output-pdo.js";

/** A value as a PDO carried it, which may be fewer bits than its type has. */
export interface Sample {
  bytes: Buffer;
  bits: number;
}

/** Where in which PDO the master sends a register. */
export interface Output {
  pdo: OutputPdo;
  value: MappedValue;
}

export class ProcessData {
  private readonly pdos = new Map<string, PlannedPdo>();
  private readonly outputs = new Map<string, OutputPdo>();
  private readonly samples = new Map<number, Sample>();
  private delivered = new Set<number>();

  constructor(private readonly link: OutputLink) {}

  /** The enabled PDOs. */
  list(): PlannedPdo[] {
    return [...this.pdos.values()];
  }

  /** Replaces one PDO, or removes it, and forgets its values. */
  set(name: string, pdo: PlannedPdo | undefined, reason: Error): void {
    for (const { register } of this.pdos.get(name)?.values ?? []) this.samples.delete(register);
    this.outputs.get(name)?.close(reason);
    this.outputs.delete(name);
    if (pdo?.enabled) this.pdos.set(name, pdo);
    else this.pdos.delete(name);
    if (pdo?.enabled && pdo.direction === "rpdo") this.outputs.set(name, new OutputPdo(pdo, this.link));
  }

  /** The PDOs that the node sends. */
  inputs(): PlannedPdo[] {
    return this.list().filter(({ direction }) => direction === "tpdo");
  }

  /** Of the inputs, only these are decoded from now on. */
  trust(inputs: PlannedPdo[]): void {
    const unasked = inputs.filter((pdo) => !isOnRequestOnly(pdo));
    this.delivered = new Set(unasked.flatMap(({ values }) => values.map(({ register }) => register)));
    for (const register of this.samples.keys())
      if (!this.delivered.has(register)) this.samples.delete(register);
  }

  /** Forgets all values. With `pdos`, those replace the present ones. */
  reset(reason: Error, pdos: PlannedPdo[] = this.list()): void {
    for (const name of [...this.pdos.keys()]) this.set(name, undefined, reason);
    for (const pdo of pdos) if (pdo.enabled) this.set(pdoName(pdo), pdo, reason);
  }

  /** Whether the node sends the register by itself. */
  delivers(register: number): boolean {
    return this.delivered.has(register);
  }

  lastReceived(register: number): Sample | undefined {
    return this.delivered.has(register) ? this.samples.get(register) : undefined;
  }

  outputFor(register: number): Output | undefined {
    for (const pdo of this.outputs.values()) {
      const value = pdo.layout.values.find((one) => one.register === register);
      if (value) return { pdo, value };
    }
    return undefined;
  }

  /** Notes a write by SDO. */
  note(register: number, data: Buffer): void {
    this.samples.delete(register);
    for (const pdo of this.outputs.values()) pdo.note(register, data);
  }

  /** False when the frame is too short for its mapping: then none of its values can be trusted. */
  receive(pdo: PlannedPdo, data: Buffer, onValue: (register: number, sample: Sample) => void): boolean {
    if (data.length < pdo.length) {
      for (const { register } of pdo.values) this.samples.delete(register);
      return false;
    }
    const own = Buffer.from(data);
    for (const value of pdo.values) {
      const sample = { bytes: extractValue(own, value), bits: value.bits };
      this.samples.set(value.register, sample);
      onValue(value.register, sample);
    }
    return true;
  }
}
