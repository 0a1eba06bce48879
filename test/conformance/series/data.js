import { readFileSync } from "node:fs";
import { join } from "node:path";
import { jsonLines, projectPath } from "../../helpers/index.js";

export function dataPath(name) {
  return join(process.env.AFB_SHARED ?? projectPath("../shared"), "data/timeseries", name);
}

export function readRecording(name) {
  return jsonLines(readFileSync(dataPath(name), "utf8"));
}
