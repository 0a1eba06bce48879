// The `modbus` binding: a verb for each sensor of the configured devices. afb-modbus(7) is its manual.
import { type Api, defineBinding } from "../../core/binder/types.js";
import { Failure, reasonOf } from "../../core/io/errors.js";
import { findSettings, parseConfig } from "../../core/modbus/config/index.js";
import type { ModbusConfig } from "../../core/modbus/config/model.js";
import { LinkPool } from "../../core/modbus/link/pool.js";
import { adminVerb } from "./admin.js";
import { infoVerb } from "./info.js";
import { sensorVerb } from "./sensor.js";
import { eventNamer, Station } from "./station.js";

export default defineBinding({
  async setup(binding) {
    const config = await parseConfig(findSettings(binding.settings), {
      warn: (text) => binding.log.warning(text),
    });
    const { api: name, info = "Modbus devices", version, require } = config.metadata;
    const stations: Station[] = [];
    const close = (): Promise<unknown> => Promise.all(stations.map((station) => station.close()));
    const api = binding.createApi({
      api: name,
      info,
      version,
      requireApi: require,
      feeds: () => stations.flatMap((station) => station.feeds()),
      init: () =>
        Promise.all(stations.map(autostart)).catch(async (error) => {
          await close();
          throw error;
        }),
      exit: close,
    });
    const pool = new LinkPool();
    const nameOfEvent = eventNamer(config);
    for (const device of config.devices) stations.push(new Station(api, device, pool, nameOfEvent));
    addVerbs(api, config, stations);
  },
});

function addVerbs(api: Api, config: ModbusConfig, stations: Station[]): void {
  let pings = 0;
  api.addVerb("ping", { info: "Counts its calls", sample: null, run: () => `pong=${++pings}` });
  api.addVerb("info", infoVerb(config, stations));
  for (const station of stations) {
    api.addVerb(station.adminName, adminVerb(station));
    for (const sensor of station.config.sensors) api.addVerb(sensor.name, sensorVerb(station, sensor));
  }
}

/** Only a device that must be there holds the binder's start up. The log tells of the others. */
async function autostart({ config, device }: Station): Promise<void> {
  if (config.autostart === 1) device.connect().catch(() => {});
  if (config.autostart < 2) return;
  await device.connect().catch((error) => {
    throw new Failure(`device ${config.uid}: ${reasonOf(error)}`);
  });
}
