// The standard parameters of OBD-II's mode 1.

/** The id of a request to every ECU. */
export const BROADCAST_ID = 0x7df;

/** Its value is `integer * multiplier / divisor + offset`. */
export interface StandardPid {
  pid: number;
  name: string;
  bytes: number;
  unit: string;
  multiplier: number;
  divisor: number;
  offset: number;
}

type Formula = Omit<StandardPid, "pid" | "name">;

function formula(
  bytes: number,
  unit: string,
  multiplier: number = 1,
  divisor: number = 1,
  offset: number = 0,
): Formula {
  return { bytes, unit, multiplier, divisor, offset };
}

const PERCENT = formula(1, "%", 100, 255);
const CENTRED_PERCENT = formula(1, "%", 100, 128, -100);
const TEMPERATURE = formula(1, "°C", 1, 1, -40);
const TORQUE_PERCENT = formula(1, "%", 1, 1, -125);

const TABLE: [number, string, Formula][] = [
  [0x04, "engine.load", PERCENT],
  [0x05, "engine.coolant.temperature", TEMPERATURE],
  [0x06, "fuel.trim.short.bank1", CENTRED_PERCENT],
  [0x07, "fuel.trim.long.bank1", CENTRED_PERCENT],
  [0x08, "fuel.trim.short.bank2", CENTRED_PERCENT],
  [0x09, "fuel.trim.long.bank2", CENTRED_PERCENT],
  [0x0a, "fuel.pressure", formula(1, "kPa", 3)],
  [0x0b, "intake.manifold.pressure", formula(1, "kPa")],
  [0x0c, "engine.speed", formula(2, "rpm", 1, 4)],
  [0x0d, "vehicle.speed", formula(1, "km/h")],
  [0x0e, "timing.advance", formula(1, "°", 1, 2, -64)],
  [0x0f, "intake.air.temperature", TEMPERATURE],
  [0x10, "mass.airflow", formula(2, "g/s", 1, 100)],
  [0x11, "throttle.position", PERCENT],
  [0x1f, "running.time", formula(2, "s")],
  [0x21, "distance.with.malfunction", formula(2, "km")],
  [0x2c, "EGR.commanded", PERCENT],
  [0x2d, "EGR.error", CENTRED_PERCENT],
  [0x2f, "fuel.level", PERCENT],
  [0x31, "distance.since.codes.cleared", formula(2, "km")],
  [0x33, "barometric.pressure", formula(1, "kPa")],
  [0x42, "control.module.voltage", formula(2, "V", 1, 1000)],
  [0x43, "engine.absolute.load", formula(2, "%", 100, 255)],
  [0x45, "relative.throttle.position", PERCENT],
  [0x46, "ambient.air.temperature", TEMPERATURE],
  [0x4c, "commanded.throttle.position", PERCENT],
  [0x52, "ethanol.fuel.percentage", PERCENT],
  [0x5a, "accelerator.pedal.position", PERCENT],
  [0x5b, "hybrid.battery-pack.remaining.life", PERCENT],
  [0x5c, "engine.oil.temperature", TEMPERATURE],
  [0x5e, "engine.fuel.rate", formula(2, "L/h", 1, 20)],
  [0x61, "engine.demanded.torque", TORQUE_PERCENT],
  [0x62, "engine.actual.torque", TORQUE_PERCENT],
  [0x63, "engine.torque", formula(2, "Nm")],
  [0xa6, "odometer", formula(4, "km", 1, 10)],
];

export const STANDARD_PIDS: readonly StandardPid[] = TABLE.map(([pid, name, rest]) => ({
  pid,
  name,
  ...rest,
}));

const BY_PID = new Map(STANDARD_PIDS.map((entry) => [entry.pid, entry]));

export function standardPid(pid: number): StandardPid | undefined {
  return BY_PID.get(pid);
}
