// The certificates of a link.
import { existsSync, readdirSync, statSync } from "node:fs";
import { isIP } from "node:net";
import { join } from "node:path";
import { type ConnectionOptions, checkServerIdentity, createSecureContext, type TlsOptions } from "node:tls";
import { Failure, reasonOf } from "../../io/errors.js";
import { readBytes } from "../../io/text.js";
import type { TlsSpec } from "../spec.js";

const SYSTEM_STORES = ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt"];
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

interface Certificates {
  cert?: Buffer;
  key?: Buffer;
  ca?: string[];
}

export function serverTlsOptions(tls: TlsSpec): TlsOptions {
  const requestCert = tls.demandsCertificate;
  return { ...readCertificates(tls), requestCert, rejectUnauthorized: true, handshakeTimeout: 10_000 };
}

/** The server's certificate must name one of `hosts`, unless the link gives another name, or none. */
export function clientTlsOptions(tls: TlsSpec, hosts: string[]): ConnectionOptions {
  const names = tls.host === undefined ? hosts : [tls.host];
  const options: ConnectionOptions = { ...readCertificates(tls), rejectUnauthorized: true };
  if (names.length === 1 && names[0] && !isIP(names[0])) options.servername = names[0];
  options.checkServerIdentity = (_host, certificate) => {
    const errors = names.map((name) => (name === "" ? undefined : checkServerIdentity(name, certificate)));
    return errors.includes(undefined) ? undefined : errors[0];
  };
  return options;
}

function readCertificates({ cert, key, trust }: TlsSpec): Certificates {
  const own = cert && key ? { cert: readBytes(cert), key: readBytes(key) } : {};
  try {
    createSecureContext(own);
  } catch (error) {
    throw new Failure(`${cert} and ${key} are not a PEM certificate and its key: ${reasonOf(error)}`);
  }
  const system = [process.env.SSL_CERT_FILE ?? "", ...SYSTEM_STORES].filter((path) => existsSync(path));
  const stores = trust?.length ? trust : system.slice(0, 1);
  return stores.length === 0 ? own : { ...own, ca: stores.flatMap(readTrusted) };
}

function readTrusted(path: string): string[] {
  const isFolder = statSync(path, { throwIfNoEntry: false })?.isDirectory();
  const isFile = (file: string): boolean => statSync(file, { throwIfNoEntry: false })?.isFile() ?? false;
  const files = isFolder
    ? readdirSync(path)
        .map((name) => join(path, name))
        .filter(isFile)
    : [path];
  const certificates = files.flatMap((file) => readBytes(file).toString("latin1").match(CERTIFICATE) ?? []);
  if (certificates.length === 0)
    throw new Failure(`${path}: expected certificates in PEM format, found none`);
  return [...new Set(certificates)];
}
