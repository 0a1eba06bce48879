// Keeps the pages of other sites from using the visitor's browser to reach the binder.
import type { IncomingMessage } from "node:http";
import { Failure } from "../io/errors.js";
import { preview } from "../io/json.js";

const LOOPBACK_NAME = /^(localhost\.?|.+\.localhost|127(\.\d+){3}|0\.0\.0\.0|\[::1?\])$/;

export function isLoopbackAddress(address: string): boolean {
  return /^(::ffff:)?127\./.test(address) || address === "::1";
}

export class OriginGuard {
  private readonly origins: string[];
  private readonly hosts: string[];

  constructor(allowedOrigins: string[], allowedHosts: string[]) {
    this.origins = allowedOrigins.map(normaliseOrigin);
    const hostsOfOrigins = this.origins
      .filter((origin) => URL.canParse(origin))
      .map((origin) => new URL(origin).hostname);
    this.hosts = [...allowedHosts.map(hostName), ...hostsOfOrigins];
  }

  /** On a loopback listener, a foreign name means that a page had its DNS name pointed here. */
  acceptsHost({ headers }: IncomingMessage): boolean {
    if (headers.host === undefined) return true;
    const name = hostName(headers.host);
    return LOOPBACK_NAME.test(name) || this.hosts.includes(name) || this.hosts.includes("*");
  }

  /** The request's origin, when `--allow-origin` names it. */
  allowedOrigin({ headers: { origin } }: IncomingMessage): string | undefined {
    return origin && (this.origins.includes("*") || this.origins.includes(origin)) ? origin : undefined;
  }

  /** Whether a request may call verbs. Programs other than browsers send neither header, and may. */
  acceptsCall(request: IncomingMessage): boolean {
    const { origin, host, "sec-fetch-site": site } = request.headers;
    const isForeign = site === "cross-site" || site === "same-site";
    // An image or a link makes a GET with no Origin.
    if (origin === undefined) return !isForeign || this.origins.includes("*");
    if (this.allowedOrigin(request)) return true;
    return !isForeign && URL.canParse(origin) && new URL(origin).host === host?.toLowerCase();
  }
}

function hostName(host: string): string {
  return host.toLowerCase().replace(/:\d+$/, "");
}

function normaliseOrigin(origin: string): string {
  if (origin === "*" || origin === "null") return origin;
  if (!origin.includes("://") || !URL.canParse(origin)) {
    throw new Failure(
      `--allow-origin: expected an origin such as http://localhost:5173, found ${preview(origin)}`,
    );
  }
  const url = new URL(origin);
  return `${url.protocol}//${url.host}`;
}
