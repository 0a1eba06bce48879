// The sessions or the tokens that were declared to a peer.
import type { Caller } from "../../binder/call.js";
import type { Connection } from "../connection.js";
import { IdPool } from "../ids.js";

interface Entry {
  id: number;
  uses: number;
  lastUse: number;
  /** The last to use it. */
  caller: Caller;
}

/** A receiver of events that lasts: a connection, an API, or a client behind another link. */
interface Client {
  readonly isClosed: boolean;
}

const serials = new WeakMap<Client, number>();
let lastSerial = 0;

/**
 * A peer keeps what is declared to it, and the C binder hangs up beyond its --session-max. It also ends a
 * session that is forgotten, which a client over plain HTTP may come back to. So the idle ones are kept up to
 * a limit, and those that were used only once go first.
 */
export class Declarations {
  private readonly entries = new Map<string, Entry>();
  private readonly ids = new IdPool();
  private clock = 0;
  private sweepAt: number;

  constructor(
    private readonly connection: Connection,
    private readonly kind: "session" | "token",
    private readonly limit: number,
  ) {
    this.sweepAt = limit;
  }

  /** Declares a name on its first use. Two clients that share a session each get an id, to be told apart. */
  idOf(name: string, caller: Caller): number {
    const key = this.kind === "session" ? `${serialOf(caller)} ${name}` : name;
    const entry = this.entries.get(key) ?? this.declare(key, name, caller);
    entry.uses++;
    entry.lastUse = ++this.clock;
    entry.caller = caller;
    return entry.id;
  }

  private declare(key: string, name: string, caller: Caller): Entry {
    if (this.entries.size >= this.sweepAt) this.sweep();
    const entry = { id: this.ids.take(), uses: 0, lastUse: 0, caller };
    if (entry.id === 0) throw new RangeError(`the link carries all the ${this.kind}s it can`);
    this.entries.set(key, entry);
    this.connection.send({ op: "declare", kind: this.kind, id: entry.id, name });
    return entry;
  }

  /** Makes room for several, so that the sorting is not done for each new one. */
  private sweep(): void {
    const room = Math.ceil(this.limit / 8);
    const idle = [...this.entries].filter(
      ([, { caller }]) => caller.session.holders === 0 || clientOf(caller)?.isClosed,
    );
    idle.sort(([, a], [, b]) => Number(a.uses > 1) - Number(b.uses > 1) || a.lastUse - b.lastUse);
    for (const [key, { id }] of idle.slice(0, this.entries.size - this.limit + room)) {
      this.entries.delete(key);
      this.ids.release(id);
      this.connection.send({ op: "forget", kind: this.kind, id });
    }
    this.sweepAt = Math.max(this.limit, this.entries.size + (this.entries.size >> 4));
  }
}

function clientOf({ subscriber }: Caller): Client | undefined {
  const identity = subscriber?.identity;
  return identity && "isClosed" in identity ? (identity as Client) : undefined;
}

function serialOf(caller: Caller): number {
  const client = clientOf(caller);
  if (!client) return 0;
  if (!serials.has(client)) serials.set(client, ++lastSerial);
  return serials.get(client) ?? 0;
}
