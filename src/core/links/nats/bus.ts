// One lasting connection to a NATS cluster.
import type * as Nats from "@nats-io/transport-node";
import { Backoff } from "../../io/backoff.js";
import { Failure, reasonOf } from "../../io/errors.js";
import { preview } from "../../io/json.js";
import { loadDependency } from "../../io/package.js";
import { readText } from "../../io/text.js";
import { formatEndpoint } from "../address.js";
import { firstAttempt } from "../link.js";
import type { LinkSpec } from "../spec.js";

export type Receiver = (data: Uint8Array, subject: string, replyTo: string | undefined) => void;

export interface BusHandler {
  up(): void;
  down(reason: string): void;
  /** The server refused something, such as a subject that this user may not use. */
  problem(reason: string): void;
}

const CONNECT_MS = 2000;
const FLUSH_MS = 1000;

export class Bus {
  isUp = false;
  private connection?: Nats.NatsConnection;
  private readonly subscriptions = new Map<
    (connection: Nats.NatsConnection) => Nats.Subscription,
    Nats.Subscription | undefined
  >();
  private readonly backoff = new Backoff(100, 2000);
  private retry?: NodeJS.Timeout;
  private isClosed = false;

  constructor(private readonly handler: BusHandler) {}

  get maxPayload(): number {
    return this.connection?.info?.max_payload ?? 65_536;
  }

  /** Waits a moment for the first attempt, whatever its outcome. Throws for files that cannot be read. */
  async open(spec: LinkSpec): Promise<void> {
    const nats = loadDependency<typeof Nats>("@nats-io/transport-node");
    await firstAttempt(this.connect(nats, await connectionOptions(nats, spec)));
  }

  /** Holds across connections. Returns the way to stop. */
  subscribe(subject: string, receiver: Receiver, queue?: string): () => void {
    const callback = (error: Error | null, message: Nats.Msg): void => {
      if (error) this.handler.problem(reasonOf(error));
      else receiver(message.data, message.subject, message.reply || undefined);
    };
    const start = (connection: Nats.NatsConnection): Nats.Subscription =>
      connection.subscribe(subject, { queue, callback });
    this.subscriptions.set(start, this.connection && start(this.connection));
    return () => {
      this.subscriptions.get(start)?.unsubscribe();
      this.subscriptions.delete(start);
    };
  }

  /** Sends nothing while the cluster is out of reach, so that nothing arrives long after it was given up. */
  publish(subject: string, data: Uint8Array | string, reply?: string): void {
    if (this.isUp && !this.connection?.isClosed()) this.connection?.publish(subject, data, { reply });
  }

  async close(): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.retry);
    const { connection } = this;
    if (!connection || connection.isClosed()) return;
    const limit = setTimeout(() => connection.close(), this.isUp ? FLUSH_MS : 0);
    await Promise.race([connection.flush().catch(() => {}), connection.closed()]);
    clearTimeout(limit);
    await connection.close();
  }

  private async connect(nats: typeof Nats, options: Nats.NodeConnectionOptions): Promise<void> {
    const again = (reason: string): void => {
      this.connection = undefined;
      this.setDown(reason);
      if (!this.isClosed) this.retry = setTimeout(() => this.connect(nats, options), this.backoff.next());
    };
    const connection = await nats
      .connect(options)
      .catch((error) => again(`cannot connect: ${reasonOf(error)}`));
    if (!connection) return;
    if (this.isClosed) return connection.close();
    this.connection = connection;
    this.backoff.reset();
    for (const start of this.subscriptions.keys()) this.subscriptions.set(start, start(connection));
    connection
      .closed()
      .then((error) => again(`disconnected: ${reasonOf(error ?? "the connection was closed")}`));
    this.follow(connection);
    this.setUp();
  }

  /** The library moves to another node by itself, and subscribes again. */
  private async follow(connection: Nats.NatsConnection): Promise<void> {
    for await (const status of connection.status()) {
      if (status.type === "disconnect") this.setDown(`disconnected from ${status.server}`);
      else if (status.type === "reconnect") this.setUp();
      else if (status.type === "error") this.handler.problem(reasonOf(status.error));
    }
  }

  private setUp(): void {
    this.isUp = true;
    if (!this.isClosed) this.handler.up();
  }

  private setDown(reason: string): void {
    this.isUp = false;
    if (!this.isClosed) this.handler.down(reason);
  }
}

export function prefixOf({ parameters }: LinkSpec): string {
  const prefix = parameters.get("prefix") ?? "afb";
  if (/^[\w-]+(\.[\w-]+)*$/.test(prefix)) return prefix;
  throw new Failure(`prefix: expected words joined by dots, found ${preview(prefix)}`);
}

async function connectionOptions(nats: typeof Nats, spec: LinkSpec): Promise<Nats.NodeConnectionOptions> {
  const { address, tls, keepalive } = spec;
  if (address.kind !== "nats") throw new TypeError("not an address of NATS");
  const { servers, user, password } = address;
  return {
    servers: servers.map((server) => formatEndpoint(server, "127.0.0.1")),
    name: "afb-binder",
    ...(password === undefined ? { token: user } : { user, pass: password }),
    authenticator: authenticatorOf(nats, spec.parameters),
    tls:
      tls &&
      ((await import("../sockets/tls.js")).clientTlsOptions(
        tls,
        servers.map(({ host }) => host ?? "127.0.0.1"),
      ) as Nats.TlsOptions),
    timeout: CONNECT_MS,
    maxReconnectAttempts: -1,
    reconnectTimeWait: 250,
    reconnectJitterTLS: 100,
    // A node that hangs is left before the replicas behind it are taken for dead.
    pingInterval: keepalive * 250,
    maxPingOut: 2,
    noAsyncTraces: true,
  };
}

function authenticatorOf(nats: typeof Nats, parameters: Map<string, string>): Nats.Authenticator | undefined {
  const kind = ["creds", "nkey"].find((name) => parameters.has(name));
  if (!kind) return undefined;
  const file = parameters.get(kind) ?? "";
  const text = readText(file).trim();
  const authenticator =
    kind === "creds"
      ? nats.credsAuthenticator(Buffer.from(`${text}\n`))
      : nats.nkeyAuthenticator(Buffer.from(text));
  try {
    authenticator("a trial");
  } catch {
    throw new Failure(
      `${file}: expected ${kind === "creds" ? "a user's JWT and NKey seed" : "an NKey seed"}`,
    );
  }
  return authenticator;
}
