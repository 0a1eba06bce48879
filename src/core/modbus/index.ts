// `afb-toolkit/modbus`: the devices of a configuration, real or simulated, and the interface of plug-ins.

import type { Warn } from "../config/section.js";
import { Devices, type ModbusClient } from "./client.js";
import { findSettings, parseConfig, readConfig } from "./config/index.js";
import type { ModbusConfig } from "./config/model.js";
import { Simulation, type Simulator, type SimulatorOptions } from "./simulator/simulation.js";

export { ModbusError, type ModbusErrorKind } from "./errors.js";
export type { Fault } from "./simulator/faults.js";
export type { PluginFormat } from "./values/plugin.js";
export type { ModbusClient, Simulator, SimulatorOptions };

/** `config` is the path of a configuration file, or its content. */
export async function openDevices(
  config: string | object,
  options: { warn?: Warn } = {},
): Promise<ModbusClient> {
  return new Devices(await load(config, options.warn));
}

/** Plays the devices of a configuration, given by its path or its content, inside this program. */
export async function startSimulator(
  config: string | object,
  options: SimulatorOptions = {},
): Promise<Simulator> {
  const simulation = new Simulation(await load(config, options.warn), options);
  await simulation.open();
  return simulation;
}

function load(config: string | object, warn: Warn | undefined): Promise<ModbusConfig> {
  return typeof config === "string"
    ? readConfig(config, { warn })
    : parseConfig(findSettings(config), { warn });
}
