import { statSync } from "node:fs";
import { createServer, type Server } from "node:https";
import { join } from "node:path";
import { createSecureContext } from "node:tls";
import type { BinderConfig } from "../config/binder-config.js";
import { Failure, reasonOf } from "../io/errors.js";
import { readBytes } from "../io/text.js";

/** Loads and checks the certificate and its key, and gives the way to make servers with them. */
export function secureServerFactory(config: BinderConfig): () => Server {
  const certFile = config["https-cert"] ?? defaultFile("cert.pem");
  const keyFile = config["https-key"] ?? defaultFile("key.pem");
  const options = { cert: readBytes(certFile), key: readBytes(keyFile) };
  try {
    createSecureContext(options);
  } catch (error) {
    throw new Failure(`${certFile} and ${keyFile} are not a PEM certificate and its key: ${reasonOf(error)}`);
  }
  return () => createServer(options);
}

/** The variable names a folder, or the start of both file names. */
function defaultFile(name: string): string {
  const prefix = process.env.AFB_HTTPS_PREFIX ?? "/etc/afb/.https/";
  return statSync(prefix, { throwIfNoEntry: false })?.isDirectory() ? join(prefix, name) : prefix + name;
}
