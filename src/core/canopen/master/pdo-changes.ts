// Follows a client that changes a PDO of a running node by SDO.
import { reasonOf } from "../../io/errors.js";
import { MAPPING_OFFSET, type PdoId, pdoName, pdoOfRegister } from "../pdo/layout.js";
import type { SdoClient } from "../sdo/client.js";
import type { BootPlan } from "./boot.js";
import type { PlannedPdo } from "./options.js";

/** The PDO whose id, transmission type or mapping a register holds. Its timers change no layout. */
export function pdoShapedBy(register: number): PdoId | undefined {
  const isMapping = (register >> 8) & MAPPING_OFFSET;
  return isMapping || (register & 0xff) <= 2 ? pdoOfRegister(register) : undefined;
}

export class PdoChanges {
  /** By PDO name. Only the last of several changes under way may say what the PDO has become. */
  private readonly latest = new Map<string, object>();

  constructor(
    private readonly plan: BootPlan,
    private readonly use: (name: string, pdo: PlannedPdo | undefined) => void,
    private readonly warn: (message: string) => void,
  ) {}

  /** From the write until the PDO has been read again, its frames cannot be trusted. */
  async apply(pdo: PdoId, sdo: SdoClient, write: () => Promise<void>): Promise<void> {
    const name = pdoName(pdo);
    const change = {};
    const isLatest = (): boolean => this.latest.get(name) === change;
    this.latest.set(name, change);
    this.use(name, undefined);
    try {
      await write();
    } finally {
      if (isLatest()) await this.readAgain(pdo, sdo, isLatest);
    }
  }

  /** The node has begun another life, and its boot reads every PDO. */
  forget(): void {
    this.latest.clear();
  }

  private async readAgain(pdo: PdoId, sdo: SdoClient, isLatest: () => boolean): Promise<void> {
    try {
      const found = await this.plan.findPdo(sdo, pdo.direction, pdo.number);
      if (isLatest()) this.use(pdoName(pdo), found);
    } catch (error) {
      if (isLatest())
        this.warn(`cannot read its ${pdoName(pdo)} again, so it is not used: ${reasonOf(error)}`);
    }
  }
}
