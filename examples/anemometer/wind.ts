// Turns the readings of mast.json into the wind's direction and speed, and stores both. run.js starts it.
import { type Api, defineBinding } from "afb-toolkit";

const METRES_PER_PULSE = 1.25;
const SPEED_WINDOW_MS = 2000;
/** More than any wind, so a counter that ran this fast was reset. */
const HIGHEST_SPEED = 120;
/** Sine and cosine lie on a circle of radius 1. Far from it, a wire is loose and the angle means nothing. */
const RADIUS_TOLERANCE = 0.3;

const VALUES = {
  direction: { key: "wind_direction_deg", unit: "°", info: "Clockwise from north, from 0 up to 360" },
  speed: { key: "wind_speed_mps", unit: "m/s", info: "The mean of the last two seconds" },
};

export function directionOf(sin: number, cos: number): number | undefined {
  if (!(Math.abs(Math.hypot(sin, cos) - 1) <= RADIUS_TOLERANCE)) return undefined;
  const tenths = Math.round((Math.atan2(sin, cos) / Math.PI) * 1800);
  return ((tenths + 3600) % 3600) / 10;
}

/** The speed from the readings of a 16-bit counter, once they span the window. */
export class Speedometer {
  private readings: { time: number; pulses: number }[] = [];

  add(time: number, pulses: number): number | undefined {
    this.readings.push({ time, pulses });
    while (this.readings[1]?.time <= time - SPEED_WINDOW_MS) this.readings.shift();
    const [oldest] = this.readings;
    const elapsed = time - oldest.time;
    if (elapsed < SPEED_WINDOW_MS) return undefined;
    const speed = (((pulses - oldest.pulses) & 0xffff) * METRES_PER_PULSE * 1000) / elapsed;
    if (speed <= HIGHEST_SPEED && elapsed < 2 * SPEED_WINDOW_MS) return Math.round(speed * 10) / 10;
    // After a reset or an outage, the earlier readings say nothing about now.
    this.readings = [{ time, pulses }];
    return undefined;
  }
}

async function publish(api: Api, name: keyof typeof VALUES, value: number | undefined): Promise<void> {
  if (value === undefined) return;
  api.event(name).push(value);
  await api.call("series", "add", { key: VALUES[name].key, timestamp: "*", value });
}

function followVane(api: Api): void {
  const vane = { sin: Number.NaN, cos: Number.NaN };
  let isPending = false;
  for (const channel of ["sin", "cos"] as const) {
    api.on(`mast/${channel}`, (value: number) => {
      vane[channel] = value;
      if (isPending) return;
      isPending = true;
      // One poll reads both channels. Waiting for its second event keeps a new sine from meeting an old cosine.
      api.after(0, () => {
        isPending = false;
        return publish(api, "direction", directionOf(vane.sin, vane.cos));
      });
    });
  }
}

function followCups(api: Api): void {
  const speedometer = new Speedometer();
  api.on("mast/pulses", (pulses: number) =>
    publish(api, "speed", speedometer.add(performance.now(), pulses)),
  );
}

const args = {
  type: "object",
  properties: { event: { enum: Object.keys(VALUES) } },
  required: ["event"],
};

export default defineBinding({
  api: "wind",
  info: "The wind's direction and speed",
  requireApi: ["mast", "series"],
  verbs: {
    subscribe: {
      info: "Subscribes to wind/direction or wind/speed",
      args,
      sample: { event: "direction" },
      run: (request) => request.subscribe(request.args.event),
    },
    unsubscribe: { info: "Ends that", args, run: (request) => request.unsubscribe(request.args.event) },
  },
  feeds: () =>
    Object.entries(VALUES).map(([event, { unit, info }]) => ({
      event: `wind/${event}`,
      unit,
      info,
      subscribe: { verb: "subscribe", args: { event } },
      unsubscribe: { verb: "unsubscribe", args: { event } },
    })),
  async init(api) {
    followVane(api);
    followCups(api);
    const subscribe = (uid: string): Promise<unknown> =>
      api.call("mast", `m100t/${uid}`, { action: "subscribe" });
    await Promise.all(["sin", "cos", "pulses"].map(subscribe));
  },
});
