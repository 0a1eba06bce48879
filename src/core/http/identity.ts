// Finds the session and the token of an HTTP request.
import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import type { Session, SessionStore } from "../binder/sessions.js";
import type { JsonObject } from "../io/json.js";
import type { Credentials } from "../io/native.js";
import { decodeOrKeep } from "./query.js";

export interface Identity {
  /** Acquired; release it when the request or the connection ends. */
  session: Session;
  /** Whether the client named no session. */
  isNewSession: boolean;
  token?: string;
  credentials?: Credentials;
}

/** The credentials of the clients that came through a Unix socket. */
export const socketCredentials = new WeakMap<Socket, Credentials>();

export class Identifier {
  /** Cookies ignore the port, so its name has it, to keep two binders of one host apart. */
  private cookieName = "x-afb-uuid";

  constructor(
    private readonly sessions: SessionStore,
    private readonly secure: boolean,
  ) {}

  setPort(port: number): void {
    this.cookieName = `x-afb-uuid-${port}`;
  }

  /** `parameters` are the query and the form fields. Throws a `VerbError` for an id that is too long. */
  identify(request: IncomingMessage, parameters: JsonObject): Identity {
    const { headers } = request;
    const id =
      text(headers["x-afb-uuid"]) ??
      text(parameters["x-afb-uuid"]) ??
      this.cookie(request) ??
      text(parameters.uuid);
    const token =
      /^Bearer +(\S+)/i.exec(headers.authorization ?? "")?.[1] ??
      text(parameters.access_token) ??
      text(headers["x-afb-token"]) ??
      text(parameters["x-afb-token"]) ??
      text(parameters.token);
    const credentials = socketCredentials.get(request.socket);
    return { session: this.sessions.acquire(id), isNewSession: id === undefined, token, credentials };
  }

  /** The value of `Set-Cookie`. */
  cookieFor({ id }: Session): string {
    const { timeoutSeconds } = this.sessions.settings;
    const age = timeoutSeconds > 0 ? `; Max-Age=${Math.ceil(timeoutSeconds)}` : "";
    const flags = `HttpOnly; SameSite=Lax${this.secure ? "; Secure" : ""}`;
    return `${this.cookieName}=${encodeURIComponent(id)}; Path=/${age}; ${flags}`;
  }

  private cookie({ headers }: IncomingMessage): string | undefined {
    const prefix = `${this.cookieName}=`;
    const pair = headers.cookie?.split(/; */).find((cookie) => cookie.startsWith(prefix));
    return pair === undefined ? undefined : text(decodeOrKeep(pair.slice(prefix.length)));
  }
}

function text(value: unknown): string | undefined {
  return typeof value === "string" && value !== "" ? value : undefined;
}
