// Serves the console, AFB.js and /metrics. A file of the user's under the same name comes first.
import { readFile } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Binder } from "../binder/binder.js";
import { readFigures } from "../binder/monitor-console.js";
import { packagePath } from "../io/package.js";
import { formatMetrics } from "./prometheus.js";
import { splitUrl } from "./query.js";
import { contentTypeOf } from "./static.js";

const HOME = "/devtools/";

const FILES = new Map([
  [HOME, "index.html"],
  ["/AFB.js", "AFB.js"],
  ...["index.html", "main.js", "main.css", "icon.svg", "AFB.js"].map((name) => [HOME + name, name] as const),
]);

const REDIRECTS = new Map([
  ["/", HOME],
  ["/devtools", HOME],
  ...["", "/", "/index.html", "/monitor.html"].map(
    (tail) => [`/monitoring${tail}`, `${HOME}#monitor`] as const,
  ),
]);

const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
  "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

/** A number that the console plots on a first visit: an event, and the members down to the number. */
export interface Suggestion {
  event: string;
  path: string[];
}

export class ConsoleRoutes {
  suggestions: Suggestion[] = [];

  constructor(
    private readonly binder: Binder,
    private readonly rootApi: string,
  ) {}

  /** False when the path is none of ours. */
  async serve(request: IncomingMessage, response: ServerResponse): Promise<boolean> {
    const { path, query } = splitUrl(request.url);
    const { binder, rootApi, suggestions } = this;
    const [file, target] = [FILES.get(path), REDIRECTS.get(path)];
    if (file)
      await send(request, response, contentTypeOf(file), await readFile(packagePath(`dist/console/${file}`)));
    // Not a permanent redirection: the same port may serve the user's own pages tomorrow.
    else if (target)
      response
        .writeHead(302, { Location: target.replace(/#|$/, (mark) => (query && `?${query}`) + mark) })
        .end();
    else if (path === `${HOME}settings.json`) {
      const settings = {
        rootApi,
        monitoring: binder.metrics !== undefined,
        suggestions,
        time: Date.now() / 1000,
      };
      await send(request, response, "application/json", JSON.stringify(settings));
    } else if (path === "/metrics" && binder.metrics) {
      const figures = await readFigures(binder, { session: binder.session, publicOnly: true });
      await send(request, response, "text/plain; version=0.0.4; charset=utf-8", formatMetrics(figures));
    } else return false;
    return true;
  }
}

async function send(
  request: IncomingMessage,
  response: ServerResponse,
  type: string,
  content: string | Buffer,
): Promise<void> {
  const compresses = content.length > 1000 && /\bgzip\b/.test(String(request.headers["accept-encoding"]));
  const body = compresses ? await gzip(content) : content;
  if (compresses) response.setHeader("Content-Encoding", "gzip");
  response.appendHeader("Vary", "Accept-Encoding");
  response.writeHead(200, {
    "Content-Type": type,
    "Content-Length": Buffer.byteLength(body),
    "Cache-Control": "no-cache",
    "Content-Security-Policy": POLICY,
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
  });
  response.end(body);
}

async function gzip(content: string | Buffer): Promise<Buffer> {
  const zlib = await import("node:zlib");
  return new Promise((resolve, reject) =>
    zlib.gzip(content, (error, data) => (error ? reject(error) : resolve(data))),
  );
}
