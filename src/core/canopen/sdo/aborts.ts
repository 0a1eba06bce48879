// Why an SDO transfer failed.
import { Failure } from "../../io/errors.js";
import { hex } from "../register.js";

export const ABORTS = {
  toggle: 0x05030000,
  timeout: 0x05040000,
  command: 0x05040001,
  memory: 0x05040005,
  access: 0x06010000,
  writeOnly: 0x06010001,
  readOnly: 0x06010002,
  noObject: 0x06020000,
  notMappable: 0x06040041,
  pdoTooLong: 0x06040042,
  length: 0x06070010,
  noSubIndex: 0x06090011,
  range: 0x06090030,
  tooHigh: 0x06090031,
  tooLow: 0x06090032,
} as const;

const MEANINGS = new Map<number, string>([
  [ABORTS.toggle, "the toggle bit did not alternate"],
  [ABORTS.timeout, "the transfer timed out"],
  [ABORTS.command, "unknown command"],
  [0x05040002, "bad block size"],
  [0x05040003, "bad sequence number"],
  [0x05040004, "bad CRC"],
  [ABORTS.memory, "out of memory"],
  [ABORTS.access, "this access is not supported"],
  [ABORTS.writeOnly, "the object is write-only"],
  [ABORTS.readOnly, "the object is read-only"],
  [ABORTS.noObject, "no such object"],
  [ABORTS.notMappable, "the object cannot be mapped to a PDO"],
  [ABORTS.pdoTooLong, "the PDO would be too long"],
  [0x06040043, "the value conflicts with another parameter"],
  [0x06040047, "internal incompatibility in the device"],
  [0x06060000, "hardware fault"],
  [ABORTS.length, "wrong length for the data type"],
  [0x06070012, "too long for the data type"],
  [0x06070013, "too short for the data type"],
  [ABORTS.noSubIndex, "no such sub-index"],
  [ABORTS.range, "value out of range"],
  [ABORTS.tooHigh, "value too high"],
  [ABORTS.tooLow, "value too low"],
  [0x06090036, "the maximum is below the minimum"],
  [0x060a0023, "resource unavailable"],
  [0x08000000, "general error"],
  [0x08000020, "the value cannot be stored"],
  [0x08000021, "refused because of local control"],
  [0x08000022, "refused in the present device state"],
  [0x08000023, "the device has no dictionary"],
  [0x08000024, "no data available"],
]);

/** A transfer that ended with an abort code, from either side. */
export class SdoAbort extends Failure {
  override name = "SdoAbort";

  constructor(
    readonly abortCode: number,
    message: string = `${MEANINGS.get(abortCode) ?? "unknown reason"} (abort code ${hex(abortCode, 8)})`,
  ) {
    super(message);
  }
}

export class SdoTimeout extends SdoAbort {
  override name = "SdoTimeout";

  constructor(milliseconds: number) {
    super(ABORTS.timeout, `timeout after ${milliseconds} ms`);
  }
}

/** Whether the device answered, though with no. */
export function isRefusal(error: unknown): error is SdoAbort {
  return error instanceof SdoAbort && !(error instanceof SdoTimeout);
}
