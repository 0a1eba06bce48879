// Writes the C++ plug-in of low-can (version 3) or canbus-binding (version 4).
import { readText } from "../../io/text.js";
import type { Database } from "../model.js";
import { CppDecoders } from "./cpp-decoders.js";
import { cppString } from "./cpp-literals.js";
import { CppSetWriter } from "./cpp-set.js";
import { type Generated, Losses } from "./losses.js";

export interface CppOptions {
  version: 3 | 4;
  /** C++ to paste after the includes, and at the end. */
  header?: string;
  footer?: string;
}

const HEADERS = ["binding/application.hpp", "can/can-decoder.hpp", "can/can-encoder.hpp"];

export function generateCpp(
  database: Database,
  { version, header = "", footer = "" }: CppOptions,
): Generated {
  const losses = new Losses();
  // The files of 2017 have no version.
  const decoders = new CppDecoders(/^(?:1\b|$)/.test(database.version));
  const set = new CppSetWriter(database, decoders, losses).write();
  const id = cppString(
    database.name.replace(/[A-Z]/g, (letter) => letter.toLowerCase()).replaceAll(" ", "-"),
  );
  const folder = version === 3 ? "low-can" : "canbus-binding";
  const headers = decoders.declarations().length > 0 ? [...HEADERS, "utils/openxc-utils.hpp"] : HEADERS;
  const includes = headers.map((name) => `#include <${folder}/${name}>`);
  const pasted = [header, ...database.extraSources.flatMap(pasteSource)];
  const body = [...decoders.declarations(), ...set, ""];
  const ending = [...decoders.definitions(), footer];
  const lines =
    version === 3
      ? [...includes, "", "#include <ctl-config.h>", "", ...pasted, ...registerV3(id, body, ending)]
      : [...includes, "", ...pasted, ...body, ...registerV4(id), ...ending];
  if (version === 4) noteLinearPositions(database, losses);
  return { text: `${lines.join("\n")}\n`, warnings: losses.list() };
}

function pasteSource({ name, path }: Database["extraSources"][number]): string[] {
  const label = name.replace(/\p{Cc}/gu, " ");
  return [`// >>>>> ${label} >>>>>`, readText(path), `// <<<<< ${label} <<<<<`, ""];
}

function registerV3(id: string, body: string[], ending: string[]): string[] {
  return [
    'extern "C" {',
    `CTLP_CAPI_REGISTER(${id});`,
    "",
    ...body,
    "CTLP_ONLOAD(plugin, handle) {",
    "\tafb_api_t api = (afb_api_t) plugin->api;",
    "\tCtlConfigT* CtlConfig = (CtlConfigT*) afb_api_get_userdata(api);",
    "\tapplication_t* app = (application_t*) getExternalData(CtlConfig);",
    "\treturn app->add_message_set(cms);",
    "}",
    "",
    ...ending,
    "}",
  ];
}

function registerV4(id: string): string[] {
  return [
    "#include <canbus-binding/binding/plugin.hpp>",
    "",
    "static int init(application_t &app) {",
    "\treturn app.add_message_set(cms);",
    "}",
    "",
    `CANBUS_PLUGIN_DECLARE(${id}, init);`,
    "",
  ];
}

function noteLinearPositions({ messages }: Database, losses: Losses): void {
  const what =
    'canbus-binding 1.1 and later misread linear positions; for those, first convert the file with "--to json"';
  for (const { name, linear } of messages.flatMap(({ signals }) => signals))
    if (linear) losses.add(what, name);
}
