import { Failure } from "../io/errors.js";

/**
 * - `timeout`: the slave did not answer.
 * - `exception`: it refused the request.
 * - `bad-reply`: what came back was damaged, or did not fit the request.
 * - `not-connected`: the link cannot be opened, so nothing was sent.
 * - `connection-lost`: the link broke while a request was under way.
 * - `refused`: the request is wrong, so nothing was sent.
 */
export type ModbusErrorKind =
  "timeout" | "exception" | "bad-reply" | "not-connected" | "connection-lost" | "refused";

export const EXCEPTIONS = {
  illegalFunction: 1,
  illegalAddress: 2,
  illegalValue: 3,
  deviceFailure: 4,
  acknowledge: 5,
  busy: 6,
  noGatewayPath: 10,
  noGatewayTarget: 11,
} as const;

const EXCEPTION_NAMES: Record<number, string> = {
  1: "illegal function",
  2: "illegal data address",
  3: "illegal data value",
  4: "device failure",
  5: "acknowledge",
  6: "device busy",
  7: "negative acknowledge",
  8: "memory parity error",
  10: "gateway path unavailable",
  11: "gateway target failed to respond",
};

/** Why a read or a write failed. */
export class ModbusError extends Failure {
  override name = "ModbusError";

  constructor(
    readonly kind: ModbusErrorKind,
    message: string,
    /** The code of an exception. */
    readonly exception?: number,
  ) {
    super(message);
  }
}

export function exceptionError(code: number): ModbusError {
  return new ModbusError("exception", `exception ${code} (${EXCEPTION_NAMES[code] ?? "not standard"})`, code);
}

export function refusal(message: string): ModbusError {
  return new ModbusError("refused", message);
}

/** Whether the slave gave no sign of life: a timeout, or a gateway that says so in its place. */
export function isSilence(error: unknown): boolean {
  if (!(error instanceof ModbusError)) return false;
  const { kind, exception } = error;
  return (
    kind === "timeout" || exception === EXCEPTIONS.noGatewayPath || exception === EXCEPTIONS.noGatewayTarget
  );
}

/** Whether the slave itself answered, with an exception. */
export function isSlaveException(error: unknown): boolean {
  return error instanceof ModbusError && error.kind === "exception" && !isSilence(error);
}

/** Whether the link failed, whatever the slave would have said. */
export function isLinkFailure(error: unknown): boolean {
  return error instanceof ModbusError && (error.kind === "not-connected" || error.kind === "connection-lost");
}
