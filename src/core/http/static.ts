// Files over HTTP. Nothing outside a served folder is reachable, by `..` or by a link, and no dot file is.
import { createReadStream, realpathSync, type Stats, statSync } from "node:fs";
import { realpath, stat } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import { extname, join, sep } from "node:path";
import { pipeline } from "node:stream/promises";
import { Failure, reasonOf } from "../io/errors.js";
import { loadDependency } from "../io/package.js";
import { belowPrefix, decodeOrKeep, normalisePrefix, splitUrl } from "./query.js";

const MOST_LANGUAGES = 10;

interface Found {
  path: string;
  /** The requested name, whose extension gives the type also when it is a link. */
  name: string;
  stats: Stats;
}

export class StaticFiles {
  /** Longest prefix first. */
  private readonly mounts: { prefix: string; folder: string }[] = [];

  constructor(private readonly cacheSeconds: number) {}

  /** Serves a folder under a prefix. `label` names the option in the error for a missing folder. */
  mount(prefix: string, folder: string, label: string): void {
    try {
      if (!statSync(folder).isDirectory()) throw new Failure("not a folder");
    } catch (error) {
      throw new Failure(`${label}: ${folder}: ${reasonOf(error)}`);
    }
    this.mounts.push({ prefix: normalisePrefix(prefix), folder: realpathSync(folder) });
    this.mounts.sort((a, b) => b.prefix.length - a.prefix.length);
  }

  /** False when no folder has the file. */
  async serve(request: IncomingMessage, response: ServerResponse): Promise<boolean> {
    const { path, query } = splitUrl(request.url);
    const decoded = decodeOrKeep(path);
    const languages = languagesOf(request);
    for (const { prefix, folder } of this.mounts) {
      const relative = belowPrefix(decoded, prefix);
      if (relative === undefined || /(^|[/\\])\.(?!well-known(\/|$))|\0/.test(relative)) continue;
      const found = await findFile(
        folder,
        relative.endsWith("/") ? `${relative}index.html` : relative,
        languages,
      );
      if (found?.stats.isFile()) await this.send(request, response, found);
      else if (found?.stats.isDirectory() && !relative.endsWith("/")) {
        // One leading slash only: "//host" would send the visitor to another site.
        redirect(response, `${path.replace(/^[/\\]+/, "/")}/${query && `?${query}`}`);
      } else continue;
      return true;
    }
    return false;
  }

  private async send(request: IncomingMessage, response: ServerResponse, file: Found): Promise<void> {
    const { mtimeMs, size, ino } = file.stats;
    const tag = `"${[Math.floor(mtimeMs), size, ino].map((part) => part.toString(16)).join("-")}"`;
    response.setHeader("ETag", tag).setHeader("Cache-Control", `max-age=${this.cacheSeconds}`);
    response.appendHeader("Vary", "Accept-Language");
    if (request.headers["if-none-match"]?.includes(tag)) {
      response.writeHead(304).end();
      return;
    }
    const type = contentTypeOf(file.name);
    response.writeHead(200, {
      "Content-Type": type,
      "Content-Length": size,
      "X-Content-Type-Options": "nosniff",
    });
    if (request.method === "HEAD" || size === 0) response.end();
    else
      await pipeline(createReadStream(file.path, { end: size - 1 }), response).catch(() =>
        response.destroy(),
      );
  }
}

export function redirect(response: ServerResponse, location: string): void {
  response.writeHead(301, { Location: location, "Content-Length": 0 }).end();
}

export function contentTypeOf(name: string): string {
  const { lookup } = loadDependency<{ lookup(name: string): string | undefined }>("mrmime");
  const type = lookup(name) ?? (extname(name) === ".ico" ? "image/x-icon" : "application/octet-stream");
  // A page may declare its own encoding, which a header would override.
  return type.startsWith("text/") && type !== "text/html" ? `${type}; charset=utf-8` : type;
}

/** The visitor's languages by preference, then their shortened tags. */
function languagesOf({ headers }: IncomingMessage): string[] {
  const entries = (headers["accept-language"] ?? "").split(",", MOST_LANGUAGES).flatMap((entry) => {
    const [, tag, weight = "1"] =
      /^\s*([a-z]{1,8}(?:-\w{1,8})*)\s*(?:;\s*q=([\d.]+))?\s*$/i.exec(entry) ?? [];
    return tag && Number(weight) > 0 ? [{ tag, weight: Number(weight) }] : [];
  });
  const tags = entries.sort((a, b) => b.weight - a.weight).map(({ tag }) => tag);
  const all = [...tags, ...tags.map((tag) => tag.split("-")[0])];
  return [...new Set(all.flatMap((tag) => [tag, tag.toLowerCase()]))];
}

async function findFile(folder: string, name: string, languages: string[]): Promise<Found | undefined> {
  const hasLocales = languages.length > 0 && (await lookInside(folder, "locales"));
  for (const language of hasLocales ? languages : []) {
    const found = await lookInside(folder, join("locales", language, name));
    if (found) return found;
  }
  return lookInside(folder, name);
}

async function lookInside(folder: string, name: string): Promise<Found | undefined> {
  try {
    const path = await realpath(join(folder, name));
    const isInside = path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
    return isInside ? { path, name, stats: await stat(path) } : undefined;
  } catch {
    return undefined;
  }
}
