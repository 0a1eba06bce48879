// What the master does by SDO when a node has booted: check it, set it up, and learn how it talks.
import { Failure } from "../../io/errors.js";
import { commissioningSettings, type Setting } from "../commissioning.js";
import { entriesOf } from "../eds/model.js";
import { numberReader } from "../eds/values.js";
import { integerBytes, unsignedOf } from "../formats.js";
import {
  frameKey,
  layoutReader,
  MAX_PDOS,
  PDO_DIRECTIONS,
  type PdoDirection,
  type PdoLayout,
  pdoName,
  readLayouts,
} from "../pdo/layout.js";
import { formatRegister, HEARTBEAT_TIME, hex, VENDOR_ID } from "../register.js";
import { isRefusal, SdoAbort } from "../sdo/aborts.js";
import type { SdoClient } from "../sdo/client.js";
import type { NodeOptions, PlannedPdo } from "./options.js";

/** The node is not the one that the configuration describes. */
export class WrongDevice extends Failure {}

const PREDEFINED_PDOS = 4;

/** Undefined when the device has no such register. */
export async function readNumber(sdo: SdoClient, register: number): Promise<number | undefined> {
  try {
    return unsignedOf(await sdo.read(register, register === HEARTBEAT_TIME ? 2 : parameterSize(register)));
  } catch (error) {
    if (isRefusal(error)) return undefined;
    throw error;
  }
}

/** For a device that gives no size: counts and transmission types have one byte. */
function parameterSize(register: number): number {
  const [index, subIndex] = [register >> 8, register & 0xff];
  if (index < 0x1400) return 4;
  return subIndex === (index & 0x200 ? 0 : 2) ? 1 : 4;
}

export class BootPlan {
  private readonly settings: Setting[];
  private readonly vendor?: number;
  /** What the files say of the node's PDOs, by name. The master's DCF counts over the node's own file. */
  private readonly described: Map<string, PlannedPdo>;

  constructor(
    nodeId: number,
    private readonly options: NodeOptions,
    private readonly warn: (message: string) => void,
  ) {
    const { device, settings = [], heartbeat, pdos = [] } = options;
    const read = numberReader(device ? entriesOf(device) : new Map(), nodeId);
    this.vendor = read(VENDOR_ID);
    this.described = new Map([...readLayouts(read), ...pdos].map((pdo) => [pdoName(pdo), pdo]));
    this.settings = [...(device ? commissioningSettings(device, nodeId) : []), ...settings];
    if (heartbeat !== undefined) {
      this.settings.push({
        register: HEARTBEAT_TIME,
        data: integerBytes(heartbeat, 2),
        info: "heartbeat time",
      });
    }
  }

  async checkIdentity(sdo: SdoClient): Promise<void> {
    for (const [register, expected] of this.options.identity ?? []) {
      const found = await readNumber(sdo, register);
      if (found === expected) continue;
      const text = found === undefined ? "nothing" : hex(found, 8);
      throw new WrongDevice(`expected ${hex(expected, 8)} in ${formatRegister(register)}, found ${text}`);
    }
    const vendor = this.vendor && (await readNumber(sdo, VENDOR_ID));
    if (this.vendor && vendor && vendor !== this.vendor) {
      this.warn(
        `its vendor id is ${hex(vendor, 8)}, but ${this.options.device?.file} is for ${hex(this.vendor, 8)}`,
      );
    }
  }

  /** A write that fails is reported, and the others go on. Only a device that no longer answers ends it. */
  async writeSettings(sdo: SdoClient): Promise<void> {
    for (const { register, data, info } of this.settings) {
      try {
        await sdo.write(register, data);
      } catch (error) {
        if (!(error instanceof SdoAbort)) throw error;
        this.warn(`cannot set ${formatRegister(register)}${info ? ` (${info})` : ""}: ${error.message}`);
        if (!isRefusal(error)) await sdo.probe();
      }
    }
  }

  async findPdos(sdo: SdoClient): Promise<PlannedPdo[]> {
    const { mapping = "device" } = this.options;
    if (mapping !== "device") return mapping === "file" ? [...this.described.values()] : [];
    const found: PlannedPdo[] = [];
    for (const direction of PDO_DIRECTIONS) {
      for (let number = 0, exists = true; number < MAX_PDOS; number++) {
        // Past the predefined four, a gap ends the search, except for those that a file describes.
        if (number >= PREDEFINED_PDOS && !exists && !this.described.has(pdoName({ direction, number })))
          continue;
        const pdo = await this.findPdo(sdo, direction, number);
        exists = pdo !== undefined;
        if (pdo) found.push(pdo);
      }
    }
    return found;
  }

  /** The device knows best what it sends. The files serve for a PDO that it cannot describe. */
  async findPdo(sdo: SdoClient, direction: PdoDirection, number: number): Promise<PlannedPdo | undefined> {
    if (this.options.mapping === "none") return undefined;
    const described = this.described.get(pdoName({ direction, number }));
    const actual = await askForLayout(sdo, direction, number);
    if (!actual || !described || !this.options.pdos?.includes(described)) return actual ?? described;
    // The master's DCF also says when the master sends.
    if (signatureOf(actual) === signatureOf(described)) return direction === "rpdo" ? described : actual;
    this.warn(`its ${pdoName(actual)} differs from the master's DCF; using the device's mapping`);
    return actual;
  }
}

async function askForLayout(
  sdo: SdoClient,
  direction: PdoDirection,
  number: number,
): Promise<PdoLayout | undefined> {
  const reader = layoutReader(direction, number);
  for (let step = reader.next(); ; step = reader.next(await readNumber(sdo, step.value))) {
    if (step.done) return step.value;
  }
}

function signatureOf(pdo: PdoLayout): string {
  return JSON.stringify(pdo.enabled && [frameKey(pdo), pdo.values]);
}
