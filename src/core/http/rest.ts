// Calls over plain HTTP: ROOTAPI/API/VERB.
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Binder } from "../binder/binder.js";
import { Reply, VerbError } from "../binder/reply.js";
import type { JsonObject } from "../io/json.js";
import { type Body, type BodyLimits, HttpError, readBody, removeFiles } from "./body.js";
import { formatReply, type LegacyMembers, unsendable } from "./envelope.js";
import type { Identifier } from "./identity.js";
import { parseQuery } from "./query.js";

const JSON_TYPE = "application/json; charset=utf-8";

/** By error code; the others give 200, as upstream has it. */
const HTTP_STATUS = new Map([
  [-1, 500],
  [-2, 500],
  [-3, 404],
  [-4, 404],
  [-5, 501],
  [-6, 401],
  [-7, 401],
  [-8, 403],
  [-9, 403],
  [-10, 403],
]);

export interface RestTarget {
  api: string;
  verb: string;
  query: string;
}

/** Answers with an error of the HTTP layer, in the shape of a reply. */
export function refuse(response: ServerResponse, status: number, info: string): void {
  const body = formatReply(Reply.error(status === 403 ? "forbidden" : "invalid-request", info));
  response
    .writeHead(status, { "Content-Type": JSON_TYPE, "Content-Length": Buffer.byteLength(body) })
    .end(body);
}

export class RestHandler {
  constructor(
    private readonly binder: Binder,
    private readonly identifier: Identifier,
    private readonly limits: BodyLimits,
  ) {}

  handle(request: IncomingMessage, response: ServerResponse, target: RestTarget): void {
    const parameters = parseQuery(target.query);
    const call = (body: Body): void => {
      try {
        this.call(request, response, target, parameters, body);
      } catch (error) {
        if (body.files) removeFiles(body.files);
        this.fail(response, error);
      }
    };
    if (request.method === "GET" || request.method === "HEAD") call({});
    else if (request.method === "POST") {
      readBody(request, parameters, this.limits).then(call, (error) => this.fail(response, error));
    } else refuse(response.setHeader("Allow", "GET, HEAD, POST, OPTIONS"), 405, "a verb takes GET or POST");
  }

  private fail(response: ServerResponse, error: unknown): void {
    if (error instanceof HttpError) refuse(response, error.status, error.message);
    else if (error instanceof VerbError) refuse(response, 400, error.info ?? error.status);
    else {
      response.destroy();
      this.binder.fault(this.binder.log, "an HTTP call", error);
    }
  }

  private call(
    request: IncomingMessage,
    response: ServerResponse,
    { api, verb }: RestTarget,
    parameters: JsonObject,
    { json, files }: Body,
  ): void {
    const { session, token, credentials, isNewSession } = this.identifier.identify(request, parameters);
    const respond = (reply: Reply, newToken?: string): void => {
      const uuid = isNewSession ? session.id : undefined;
      const legacy = this.binder.authority.isLegacy
        ? { token: newToken, uuid, reqid: requestIdOf(request, parameters) }
        : undefined;
      this.send(response, reply, this.identifier.cookieFor(session), legacy);
      session.release();
      if (files) removeFiles(files);
    };
    const caller = { session, token, credentials, publicOnly: true };
    const textual = json === undefined || json === null;
    const params = [textual ? parameters : json];
    const pending = this.binder.dispatch({ api, verb, params, caller, textual, files, respond });
    if (pending) response.on("close", () => pending.abort("disconnected", "the client hung up"));
  }

  private send(response: ServerResponse, reply: Reply, cookie: string, legacy?: LegacyMembers): void {
    const [first] = reply.data;
    const bytes = reply.ok && reply.data.length === 1 && first instanceof Uint8Array ? first : undefined;
    let body: string | Uint8Array;
    try {
      body = bytes ?? formatReply(reply, legacy);
    } catch (error) {
      this.send(response, unsendable(error, this.binder.log), cookie, legacy);
      return;
    }
    const status = HTTP_STATUS.get(reply.code) ?? 200;
    if (status === 401 || status === 403) {
      response.setHeader(
        "WWW-Authenticate",
        `Bearer error="${status === 401 ? "invalid_token" : "insufficient_scope"}"`,
      );
    }
    response.writeHead(status, {
      "Content-Type": bytes ? "application/octet-stream" : JSON_TYPE,
      "Content-Length": Buffer.byteLength(body),
      "Cache-Control": "no-store",
      "X-Content-Type-Options": "nosniff",
      "Set-Cookie": cookie,
    });
    response.end(body);
  }
}

function requestIdOf({ headers }: IncomingMessage, parameters: JsonObject): string | undefined {
  const id = headers["x-afb-reqid"] ?? parameters["x-afb-reqid"] ?? parameters.reqid;
  return typeof id === "string" ? id : undefined;
}
