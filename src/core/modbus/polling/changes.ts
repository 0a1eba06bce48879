import { isObject } from "../../io/json.js";
import type { Sensor } from "../config/model.js";

/** So that 21.9 to 22 is not more than a dead band of 0.1. */
const ROUNDING = 1 + 1e-9;

/** Decides which of a sensor's successive values are news. */
export class ChangeFilter {
  private reported: unknown;
  private unchanged = 0;

  constructor(private readonly sensor: Pick<Sensor, "idle" | "deadband" | "format">) {}

  /** The first value always is. A later one is compared with the last that was, so that a slow drift shows. */
  isNews(value: unknown): boolean {
    if (value === undefined) return false;
    const { idle, deadband, format } = this.sensor;
    const isChange =
      format.increments || this.reported === undefined || differs(value, this.reported, deadband);
    if (!isChange && ++this.unchanged !== idle) return false;
    // A plug-in or a listener may go on to change the object.
    this.reported = typeof value === "object" ? structuredClone(value) : value;
    this.unchanged = 0;
    return true;
  }
}

function differs(a: unknown, b: unknown, deadband: number): boolean {
  if (a === b || Object.is(a, b)) return false;
  if (typeof a === "number" && typeof b === "number") return !(Math.abs(a - b) <= deadband * ROUNDING);
  if (deadband > 0 && isBigInteger(a) && isBigInteger(b))
    return Math.abs(Number(BigInt(a) - BigInt(b))) > deadband;
  if (!(Array.isArray(a) && Array.isArray(b)) && !(isObject(a) && isObject(b))) return true;
  const [left, right] = [a, b] as Record<string, unknown>[];
  const keys = Object.keys(left);
  return (
    keys.length !== Object.keys(right).length || keys.some((key) => differs(left[key], right[key], deadband))
  );
}

function isBigInteger(value: unknown): value is string {
  return typeof value === "string" && /^-?\d{16,40}$/.test(value);
}
