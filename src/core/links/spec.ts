// The value of --ws-client, --ws-server, --rpc-client and --rpc-server. afb-links(7) gives the grammar.
import { convertOption } from "../config/options.js";
import { splitExport } from "../config/specs.js";
import { decodeOrKeep } from "../http/query.js";
import { Failure, reasonOf } from "../io/errors.js";
import { didYouMean } from "../io/suggest.js";
import { type Address, formatAddress, parseAddress, splitAt } from "./address.js";
import { type ApiItem, parseApiList } from "./names.js";

export type LinkOption = "ws-client" | "ws-server" | "rpc-client" | "rpc-server";

/** Files for the links that name none. */
export interface TlsDefaults {
  cert?: string;
  key?: string;
  trust?: string[];
}

export interface TlsSpec extends TlsDefaults {
  /** Whether it was written `mtls+`. */
  mutual: boolean;
  /** For a server: with `mtls+`, and when the link itself names whom it trusts. */
  demandsCertificate: boolean;
  /** The name to find in the server's certificate; the empty text accepts any. */
  host?: string;
}

export interface LinkSpec {
  protocol: "wsapi" | "rpc";
  isClient: boolean;
  address: Address;
  imports: ApiItem[];
  exports: ApiItem[];
  /** Whether web clients see the imports. */
  isPublic: boolean;
  framed: boolean;
  tls: TlsSpec | undefined;
  /** Seconds; 0 is none. */
  keepalive: number;
  large: boolean;
  /** Every parameter of the query, as text. */
  parameters: Map<string, string>;
}

const TLS_PARAMETERS = ["cert", "key", "trust", "host"];
const NATS_PARAMETERS = ["creds", "nkey", "prefix"];
const RPC_PARAMETERS = ["import", "export", "large", ...TLS_PARAMETERS];
const COMMON_PARAMETERS = ["as-api", "keepalive"];

const KEEPALIVE: Partial<Record<Address["kind"], number>> = { tcp: 10, http: 10, nats: 2.5 };

/** Throws a `Failure` that names the option, and shows no password. */
export function parseLinkSpec(option: LinkOption, text: string, defaults: TlsDefaults = {}): LinkSpec {
  try {
    const spec = parse(option, text, defaults);
    checkTransport(spec);
    checkApis(spec);
    return spec;
  } catch (cause) {
    const shown = text.replace(/\/\/.*@/s, "//");
    // A password with a bare / or ? in it ends up among the APIs or the parameters.
    const reason = shown === text ? reasonOf(cause) : reasonOf(cause).replace(/"[^"]*@[^"]*"?/g, "a stray @");
    throw new Failure(`--${option} ${splitAt(shown, "?")[0]}: ${reason}`, { cause });
  }
}

/** How the log and the monitor name a link: without its query and its credentials. */
export function formatLink({ address, framed, tls, imports, exports }: LinkSpec): string {
  const secure = tls && address.kind !== "http" ? (tls.mutual ? "mtls+" : "tls+") : "";
  const names = new Set([...imports, ...exports].map(({ local, remote }) => remote ?? local));
  const tail = "port" in address || address.kind === "nats" ? `/${[...names].join(",")}` : "";
  return `${framed ? "ws+" : ""}${secure}${formatAddress(address)}${tail}`;
}

function parse(option: LinkOption, text: string, defaults: TlsDefaults): LinkSpec {
  const protocol = option.startsWith("ws") ? "wsapi" : "rpc";
  const isClient = option.endsWith("client");
  const { isPublic = false, rest } = splitExport(text);
  const [target, query] = splitAt(rest, "?");
  const prefix = /^(?:(?:ws|tls|mtls)\+)*/.exec(target)?.[0] ?? "";
  const parameters = new Map(
    query
      .split("&")
      .filter(Boolean)
      .map((pair) => splitAt(pair, "=").map(decodeOrKeep) as [string, string]),
  );
  const { address, apis } = parseAddress(
    target.slice(prefix.length),
    parameters.has("import") || parameters.has("export"),
  );
  checkParameters(parameters, protocol, address);
  const keepalive = parameters.get("keepalive") ?? KEEPALIVE[address.kind] ?? 0;
  const large = parameters.has("large") ? parameters.get("large") || "yes" : "no";
  const link = { protocol, isClient, address, parameters } as const;
  return {
    ...link,
    ...listsOf(link, apis),
    isPublic,
    framed: prefix.includes("ws+"),
    tls: tlsOf(prefix, address, parameters, defaults),
    keepalive: Number(
      convertOption(
        { name: "", help: "", value: "N", type: "number", min: 0, max: 86_400 },
        keepalive,
        "keepalive",
      ),
    ),
    large: convertOption({ name: "", help: "" }, large, "large") === true || address.kind === "nats",
  };
}

/** A misspelt `trust` must not leave a server open, so an unknown parameter is an error. */
function checkParameters(parameters: Map<string, string>, protocol: string, address: Address): void {
  const known = [
    ...COMMON_PARAMETERS,
    ...(protocol === "rpc" ? RPC_PARAMETERS : []),
    ...(address.kind === "nats" ? NATS_PARAMETERS : []),
  ];
  for (const name of parameters.keys()) {
    if (known.includes(name)) continue;
    if (RPC_PARAMETERS.includes(name))
      throw new Failure(`"${name}" needs RPC; WSAPI carries one API, in clear`);
    throw new Failure(`unknown parameter "${name}"${didYouMean(name, known)}`);
  }
}

function tlsOf(
  prefix: string,
  address: Address,
  parameters: Map<string, string>,
  defaults: TlsDefaults,
): TlsSpec | undefined {
  const [cert, key, trust, host] = TLS_PARAMETERS.map((name) => parameters.get(name));
  const given = TLS_PARAMETERS.find((name) => parameters.has(name));
  const isImplied = address.kind === "http" ? address.secure : address.kind === "nats" && given !== undefined;
  if (!prefix.includes("tls+") && !isImplied) {
    if (given) throw new Failure(`"${given}" needs tls+ before the address`);
    return undefined;
  }
  const mutual = prefix.includes("mtls+");
  const own = cert === undefined && key === undefined ? defaults : { cert, key };
  const demandsCertificate = mutual || trust !== undefined;
  return {
    mutual,
    demandsCertificate,
    cert: own.cert,
    key: own.key,
    trust: trust === undefined ? defaults.trust : [trust],
    host,
  };
}

type Link = Pick<LinkSpec, "protocol" | "isClient" | "address" | "parameters">;

function listsOf(link: Link, apis: string): Pick<LinkSpec, "imports" | "exports"> {
  const { isClient, address, parameters } = link;
  const [own, other] = (isClient ? ["import", "export"] : ["export", "import"]).map((name) =>
    parameters.get(name),
  );
  // The last part of a socket's name is no wish for an API when the query has one.
  const isNamed = other === undefined || "port" in address || address.kind === "nats";
  const owned = own === undefined ? addressedApis(link, isNamed ? apis : "") : parseApiList(own);
  const others = parseApiList(other ?? "");
  return isClient ? { imports: owned, exports: others } : { imports: others, exports: owned };
}

function addressedApis({ protocol, isClient, parameters }: Link, apis: string): ApiItem[] {
  const alias = parameters.get("as-api");
  const items = parseApiList(alias ?? apis);
  const [first] = items;
  const isOneName = items.length === 1 && first.local === first.remote && first.local !== "*";
  if (!isOneName && items.length > 0 && (alias !== undefined || protocol === "wsapi"))
    throw new Failure(
      alias === undefined ? "WSAPI carries one API; a list needs RPC" : "as-api takes one name",
    );
  if (alias === undefined || !first || protocol === "wsapi" || apis === "") return items;
  const addressed = parseApiList(apis);
  if (addressed.length > 1) throw new Failure("as-api renames one API; in a list, write LOCAL@REMOTE");
  const renamed = { local: alias, remote: addressed[0].remote };
  return isClient || renamed.remote === alias ? [renamed] : [renamed, first];
}

function checkTransport({ protocol, isClient, address, framed, tls }: LinkSpec): void {
  const { kind } = address;
  if (protocol === "wsapi" && (framed || tls || kind === "nats" || kind === "http"))
    throw new Failure("ws+, tls+, mtls+, http: and nats: need RPC; use --rpc-client and --rpc-server");
  if (framed && (tls || kind === "nats" || kind === "http"))
    throw new Failure("ws+ does not go with tls+, mtls+, http: or nats:");
  if (tls && (kind === "char" || (kind === "http" && !address.secure)))
    throw new Failure(kind === "char" ? "char: has no TLS" : "write https: for TLS");
  if (kind === "systemd" && isClient) throw new Failure("sd: is for servers");
  if (kind === "char" && !isClient) throw new Failure("char: is for clients");
  if (kind === "http" && !isClient)
    throw new Failure("the HTTP port serves RPC by itself, with the public APIs");
  if (isClient && "port" in address && address.port === 0)
    throw new Failure("a client needs the server's port");
  const needsCertificate = tls && ((!isClient && kind !== "nats") || tls.mutual || tls.cert || tls.key);
  if (needsCertificate && !(tls.cert && tls.key)) throw new Failure("expected both ?cert=FILE and &key=FILE");
}

function checkApis({ imports, exports, address, isClient, isPublic, keepalive }: LinkSpec): void {
  if (imports.length + exports.length === 0) throw new Failure("it names no API; end the address with /API");
  if (imports.some(({ remote }) => remote === "*")) throw new Failure("an import needs a name, not *");
  if (isPublic && imports.length === 0) throw new Failure("public: is for imports");
  if (address.kind !== "nats") return;
  if ((isClient ? exports : imports).length > 0)
    throw new Failure("over NATS, --rpc-client imports and --rpc-server exports");
  if ([...imports, ...exports].some(({ remote }) => remote === "*" || remote === undefined))
    throw new Failure("over NATS, each API needs a name");
  if (keepalive < 0.5) throw new Failure("over NATS, keepalive is at least 0.5 seconds");
}
