// The argument of a POST: JSON, a form, or a multipart upload.
import { randomUUID } from "node:crypto";
import { createWriteStream } from "node:fs";
import { rm } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import type { BusboyConstructor, BusboyHeaders } from "@fastify/busboy";
import type { UploadedFile } from "../binder/types.js";
import { reasonOf } from "../io/errors.js";
import { type JsonObject, parseJson, setMember } from "../io/json.js";
import { formatSize } from "../io/limits.js";
import { loadDependency } from "../io/package.js";
import { decodeText } from "../io/text.js";
import { parseQuery } from "./query.js";

export interface BodyLimits {
  maxBody: number;
  maxUpload: number;
  uploadFolder: string;
}

export interface Body {
  /** A JSON body. Form fields go into the parameters instead. */
  json?: unknown;
  files?: UploadedFile[];
}

/** A request that is refused before any verb sees it. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

const MOST_PARTS = 1000;

/** Reads the body, and adds its form fields to `parameters`. Throws an `HttpError`. */
export async function readBody(
  request: IncomingMessage,
  parameters: JsonObject,
  limits: BodyLimits,
): Promise<Body> {
  const type = request.headers["content-type"]?.split(";")[0].trim().toLowerCase();
  if (type === undefined) return {};
  if (type === "multipart/form-data") return { files: await readMultipart(request, parameters, limits) };
  if (type === "application/x-www-form-urlencoded") {
    parseQuery((await readAll(request, limits.maxBody)).toString(), parameters);
    return {};
  }
  if (type !== "application/json" && !type.endsWith("+json")) {
    throw new HttpError(415, `expected JSON, a form or a multipart body, found ${type}`);
  }
  const bytes = await readAll(request, limits.maxBody);
  try {
    const text = decodeText(bytes, "the body");
    return text.trim() === "" ? {} : { json: parseJson(text) };
  } catch (error) {
    throw new HttpError(400, `the body is not valid JSON: ${reasonOf(error)}`);
  }
}

export async function removeFiles(files: readonly UploadedFile[]): Promise<void> {
  await Promise.allSettled(files.map(({ path }) => rm(path, { force: true })));
}

/** Calls `refuse` as soon as the body is known to be above the limit, or is cut short. */
function watchBody(request: IncomingMessage, limit: number, refuse: (error: HttpError) => void): void {
  const tooLarge = (): void =>
    refuse(new HttpError(413, `the body is larger than the limit of ${formatSize(limit)}`));
  let size = 0;
  if (Number(request.headers["content-length"]) > limit) tooLarge();
  request.on("data", (chunk: Buffer) => {
    if (size <= limit && size + chunk.length > limit) tooLarge();
    size += chunk.length;
  });
  request.on("error", () => refuse(new HttpError(400, "the body was cut short")));
}

function readAll(request: IncomingMessage, limit: number): Promise<Buffer> {
  return new Promise((done, reject) => {
    let chunks: Buffer[] | undefined = [];
    watchBody(request, limit, (error) => {
      chunks = undefined;
      reject(error);
    });
    request.on("data", (chunk: Buffer) => chunks?.push(chunk));
    request.on("end", () => done(Buffer.concat(chunks ?? [])));
  });
}

async function readMultipart(
  request: IncomingMessage,
  parameters: JsonObject,
  limits: BodyLimits,
): Promise<UploadedFile[]> {
  const files: UploadedFile[] = [];
  const writes: Promise<void>[] = [];
  const failed = new AbortController();
  try {
    await new Promise<void>((done, reject) => {
      const parser = createParser(request, parameters, limits, reject);
      parser.on("finish", done);
      parser.on("file", (field, stream, file, _encoding, type) => {
        // The client's name never becomes a path.
        const upload = {
          field,
          file,
          path: resolve(limits.uploadFolder, `upload-${randomUUID()}`),
          type,
          size: 0,
        };
        const target = createWriteStream(upload.path, { flags: "wx", mode: 0o600 });
        target.on("error", (error) =>
          reject(new HttpError(507, `cannot store the upload: ${reasonOf(error)}`)),
        );
        const write = pipeline(stream, target, { signal: failed.signal }).then(() => {
          upload.size = target.bytesWritten;
        });
        write.catch(reject);
        writes.push(write);
        files.push(upload);
        setMember(parameters, field, { file, path: upload.path });
      });
      watchBody(request, limits.maxUpload, reject);
      request.pipe(parser);
    });
    await Promise.all(writes);
    return files;
  } catch (error) {
    request.unpipe().resume();
    failed.abort();
    await Promise.allSettled(writes);
    await removeFiles(files);
    throw error instanceof HttpError ? error : new HttpError(400, `bad multipart body: ${reasonOf(error)}`);
  }
}

function createParser(
  request: IncomingMessage,
  parameters: JsonObject,
  { maxBody }: BodyLimits,
  reject: (error: unknown) => void,
): InstanceType<BusboyConstructor> {
  const Busboy = loadDependency<BusboyConstructor>("@fastify/busboy");
  const headers = request.headers as BusboyHeaders;
  const parser = new Busboy({ headers, limits: { parts: MOST_PARTS, fieldSize: maxBody } });
  let room = maxBody;
  parser.on("field", (name, value, _nameIsCut, valueIsCut) => {
    room -= value.length;
    if (valueIsCut || room < 0)
      reject(new HttpError(413, `the fields exceed the limit of ${formatSize(maxBody)}`));
    else setMember(parameters, name, value);
  });
  parser.on("partsLimit", () => reject(new HttpError(413, `a form has at most ${MOST_PARTS} parts`)));
  return parser.on("error", reject);
}
