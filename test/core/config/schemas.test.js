// The schema of the binder's configuration follows from its options. `UPDATE_SCHEMAS=1 npm test -- schemas`
// writes it anew.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import Ajv from "ajv";
import { normaliseConfig } from "../../../dist/core/config/binder-config.js";
import { BINDER_OPTIONS } from "../../../dist/core/config/binder-options.js";
import { readPolicy } from "../../../dist/core/config/policy.js";
import { projectPath, tempFolder } from "../../helpers/index.js";

const pathOf = (name) => projectPath(`schemas/${name}.schema.json`);
const schemaOf = (name) => JSON.parse(readFileSync(pathOf(name), "utf8"));
const validatorOf = (name) =>
  new Ajv({ allowUnionTypes: true, allowMatchingProperties: true }).compile(schemaOf(name));
const ref = (name) => ({ $ref: `#/definitions/${name}` });

/** These steer one run, and mean nothing in a file. */
const COMMAND_LINE_ONLY = ["config", "dump-config", "dump-final-config"];

const DEFINITIONS = {
  expanded: {
    description: "A file or a variable, whose content takes its place",
    anyOf: [
      { type: "object", required: ["$ref"] },
      { type: "string", pattern: "\\$" },
    ],
  },
  module: {
    type: ["string", "object"],
    properties: { path: { type: "string" }, uid: { type: "string" }, config: { type: "object" } },
    required: ["path"],
  },
  settings: { type: "object", properties: { $ref: true }, additionalProperties: { type: "object" } },
};

function valueSchema({ name, value, type, min, max, choices, repeat, rest }) {
  if (name === "binding" || name === "extension") return ref("module");
  if (choices) return { enum: choices };
  if (value === undefined) return { type: repeat ? ["boolean", "integer"] : "boolean" };
  return {
    type: type ?? (rest || name === "token" ? ["string", "number"] : "string"),
    minimum: min,
    maximum: max,
  };
}

function optionSchema(option) {
  const { name, value, repeat, rest, help } = option;
  if (name === "set")
    return { description: "Settings by API name; those of * go to every API", allOf: [ref("settings")] };
  const one = valueSchema(option);
  const list =
    (repeat || rest) && value !== undefined
      ? [{ type: "array", items: { anyOf: [one, ref("expanded")] } }]
      : [];
  return { description: help, default: option.default, anyOf: [one, ...list, ref("expanded")] };
}

function binderSchema() {
  const options = BINDER_OPTIONS.filter(({ name }) => !COMMAND_LINE_ONLY.includes(name));
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "A configuration of afb-binder",
    type: "object",
    properties: {
      ...Object.fromEntries(options.map((option) => [option.name, optionSchema(option)])),
      "@extconfig": { description: "Settings by extension name", allOf: [ref("settings")] },
    },
    patternProperties: { "^\\$": true },
    additionalProperties: false,
    definitions: DEFINITIONS,
  };
}

test("the schema of a configuration has every option, as it is declared", () => {
  const text = JSON.stringify(binderSchema());
  if (process.env.UPDATE_SCHEMAS) writeFileSync(pathOf("binder"), text);
  assert.deepEqual(
    schemaOf("binder"),
    JSON.parse(text),
    "run UPDATE_SCHEMAS=1 npm test -- schemas, then npm run format",
  );
});

test("the schema takes what the binder takes, and refuses what it refuses", () => {
  const validate = validatorOf("binder");
  const good = {
    $schema: "binder.schema.json",
    port: 1234,
    binding: ["hello.ts", { path: "pump.ts", config: { $ref: "pump.json" } }],
    "rpc-client": "public:nats://$NATS/pump",
    "ws-server": ["sd:hello"],
    set: { pump: { site: "$SITE" } },
    "@extconfig": { health: { path: "/up" } },
    exec: ["sleep", 1],
    verbose: 2,
  };
  assert.ok(validate(good) && normaliseConfig(good, "good"), JSON.stringify(validate.errors));
  assert.ok(validate({ port: "$PORT", set: { $ref: "settings.json" } }));
  for (const bad of [
    { port: 70000 },
    { tracereq: "some" },
    { binding: [{ uid: "a" }] },
    { set: { a: 1 } },
    { "rpc-client": [{}] },
  ]) {
    assert.ok(!validate(bad), JSON.stringify(bad));
    assert.throws(() => normaliseConfig(bad, "bad"), /bad: /);
  }
  assert.ok(!validate({ "rpc-cleint": "sd:a" }));
});

test("the schema of a policy agrees with its reader", (t) => {
  const validate = validatorOf("policy");
  const file = join(tempFolder(t), "policy.json");
  const read = (policy) => writeFileSync(file, JSON.stringify(policy)) ?? readPolicy(file);
  const good = {
    everyone: "urn:*:read",
    tokens: { key: ["urn:a"] },
    users: { root: [], 5: null },
    trust: ["root", 5],
  };
  assert.ok(validate(good), JSON.stringify(validate.errors));
  assert.deepEqual(Object.keys(read(good)), Object.keys(schemaOf("policy").properties));
  for (const bad of [
    { tokens: ["key"] },
    { tokens: { "": [] } },
    { everyone: [1] },
    { trusted: [0] },
    { trust: [-1] },
  ]) {
    assert.ok(!validate(bad), JSON.stringify(bad));
    assert.throws(() => read(bad), /policy.json: /);
  }
});
