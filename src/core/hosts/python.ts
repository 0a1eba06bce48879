// How a Python script is run.
import { delimiter } from "node:path";
import { packagePath } from "../io/package.js";

export function pythonProgram(): string {
  return process.env.AFB_PYTHON || "python3";
}

/** The variables with which Python finds `libafb`, and that finds this Node. */
export function pythonEnvironment(): Record<string, string> {
  const path = [packagePath("python"), process.env.PYTHONPATH].filter(Boolean).join(delimiter);
  return { PYTHONPATH: path, AFB_NODE: process.execPath };
}
