// The generated `info` verb and the OpenAPI document, both from the declarations of the verbs.
import { isObject, type JsonObject } from "../io/json.js";
import { packageVersion } from "../io/package.js";
import type { BinderApi } from "./api.js";
import { describeRule, mentions } from "./rules.js";
import type { DeclaredVerb } from "./verbs.js";

const REQUEST_SCHEMA = {
  type: "object",
  required: ["status"],
  properties: { status: { type: "string" }, code: { type: "integer" }, info: { type: "string" } },
};

export function describeApi(api: BinderApi): JsonObject {
  const { info, version } = api.definition;
  const verbs = api.verbs.list().map((verb) => ({
    name: verb.name,
    info: verb.info,
    auth: verb.auth === undefined ? undefined : describeRule(verb.auth),
    glob: verb.glob || undefined,
    "session-close": verb.close || undefined,
    args: verb.args,
    returns: verb.returns,
    sample: verb.sample,
  }));
  return { $schema: "afb-api-info/v2", name: api.name, info, version, verbs };
}

/** An OpenAPI 3.1 document, whose schemas are plain JSON Schema as ours are. */
export function describeOpenApi(apis: BinderApi[], rootApi: string): JsonObject {
  const paths = apis.flatMap((api) => api.verbs.list().map((verb) => pathItem(api.name, verb)));
  return {
    openapi: "3.1.0",
    info: { title: "afb-binder", version: packageVersion() },
    servers: [{ url: rootApi || "/" }],
    tags: apis.map(({ name, definition }) => ({ name, description: definition.info })),
    paths: Object.fromEntries(paths),
    components: { securitySchemes: { token: { type: "http", scheme: "bearer" } } },
  };
}

function pathItem(api: string, verb: DeclaredVerb): [string, JsonObject] {
  const parameters: JsonObject[] = [];
  const wildcard = (): string => {
    const name = `part${parameters.length + 1}`;
    parameters.push({ name, in: "path", required: true, schema: { type: "string" } });
    return `{${name}}`;
  };
  const path = `/${encodeURI(api)}/${encodeURI(verb.name)}`;
  const common = operation(api, verb);
  const body = { "application/json": { schema: verb.args ?? {}, example: verb.sample } };
  const item = {
    parameters,
    get: { ...common, parameters: queryParameters(verb.args) },
    post: { ...common, requestBody: { content: body } },
  };
  return [verb.glob ? path.replace(/\*+/g, wildcard) : path, item];
}

function operation(api: string, { info, auth, returns }: DeclaredVerb): JsonObject {
  const properties = { jtype: { const: "afb-reply" }, request: REQUEST_SCHEMA, response: returns ?? {} };
  const content = { "application/json": { schema: { type: "object", properties } } };
  return {
    tags: [api],
    summary: info,
    description: auth === undefined ? undefined : `Needs: ${describeRule(auth)}`,
    security: mentions(auth, "token") || mentions(auth, "permission") ? [{ token: [] }] : undefined,
    responses: {
      200: { description: "The reply; request.status tells a success from an error", content },
      default: { description: "The call was refused or failed", content },
    },
  };
}

function queryParameters(schema: JsonObject | undefined): JsonObject[] {
  const required = Array.isArray(schema?.required) ? schema.required : [];
  const members = Object.entries(isObject(schema?.properties) ? schema.properties : {});
  return members.map(([name, member]) => ({
    name,
    in: "query",
    required: required.includes(name),
    schema: member,
  }));
}
