// All that knows the Redis client: connecting, pipelines, time limits and the words for its errors.
import type * as Redis from "redis";
import { Backoff } from "../../io/backoff.js";
import { Failure, reasonOf } from "../../io/errors.js";
import { loadDependency } from "../../io/package.js";
import { ruleOfRedisText, SeriesError, StoreUnavailable } from "../errors.js";

const REPLY_WAIT_MS = 10_000;

export type Command = string[];

/** The little that is used of the client, whose own type depends on its options. */
interface Client {
  readonly isReady: boolean;
  readonly isOpen: boolean;
  connect(): Promise<unknown>;
  sendCommand(command: Command): Promise<unknown>;
  on(event: "error", listener: () => void): unknown;
  destroy(): void;
}

/** Its user makes one call at a time. */
export class Connection {
  /** The URL without its user and password. */
  readonly name: string;
  private readonly redis = loadDependency<typeof Redis>("redis");
  private readonly backoff = new Backoff(100, 1000);
  private client?: Client;
  private outage?: { error: StoreUnavailable; retryAt: number };
  private closed = false;

  constructor(
    private readonly url: string,
    private readonly onNotice?: (message: string) => void,
  ) {
    const parsed = URL.canParse(url) ? new URL(url) : undefined;
    if (!parsed?.hostname || !/^\/?\d*$/.test(parsed.pathname)) {
      throw new Failure("expected a Redis URL such as redis://[USER:PASSWORD@]HOST[:PORT][/DATABASE]");
    }
    this.name = `${parsed.protocol}//${parsed.host}${parsed.pathname}`;
  }

  /** Sends commands in one go. An error reply stands in the list as an `Error`. */
  async pipeline(commands: Command[]): Promise<unknown[]> {
    if (this.closed) throw new Failure(`${this.name}: the store is closed`);
    const client = this.client?.isReady ? this.client : await this.connect();
    const replies = await this.inTime(Promise.all(commands.map((command) => this.send(client, command))));
    const loading = replies.find((reply) => reply instanceof Error && /^(LOADING|BUSY) /.test(reply.message));
    if (loading) throw this.lose(loading);
    return replies;
  }

  /** Sends one command about a key, and throws its error reply. */
  async call<Reply>(command: Command, key?: string): Promise<Reply> {
    return this.unwrap((await this.pipeline([command]))[0], key);
  }

  unwrap<Reply>(reply: unknown, key?: string): Reply {
    if (!(reply instanceof Error)) return reply as Reply;
    const rule = ruleOfRedisText(reply.message);
    throw rule ? new SeriesError(rule, key) : new Failure(`${this.name}: ${reply.message}`);
  }

  async connect(): Promise<Client> {
    if (this.outage && performance.now() < this.outage.retryAt) throw this.outage.error;
    const options = {
      url: this.url,
      RESP: 2,
      socket: { reconnectStrategy: false },
      disableClientInfo: true,
    } as const;
    const client: Client = this.redis.createClient(options);
    // Each failure also rejects a call, and is reported there.
    client.on("error", () => {});
    this.drop();
    this.client = client;
    await this.inTime(client.connect());
    await this.checkModule(client);
    if (this.outage) this.onNotice?.(`${this.name}: connected`);
    this.outage = undefined;
    this.backoff.reset();
    return client;
  }

  close(): void {
    this.closed = true;
    this.drop();
  }

  private async checkModule(client: Client): Promise<void> {
    const reply = await this.inTime(this.send(client, ["TS.QUERYINDEX", "afb=probe"]));
    if (!(reply instanceof Error)) return;
    if (reply.message.startsWith("LOADING")) throw this.lose(reply);
    this.drop();
    const advice = "this Redis lacks the RedisTimeSeries module; load it there, or use a file as the store";
    throw new Failure(`${this.name}: ${/unknown command/i.test(reply.message) ? advice : reply.message}`);
  }

  private send(client: Client, command: Command): Promise<unknown> {
    return client.sendCommand(command).catch((error) => {
      if (error instanceof this.redis.ErrorReply) return error;
      throw error;
    });
  }

  private async inTime<Result>(work: Promise<Result>): Promise<Result> {
    let timer: NodeJS.Timeout | undefined;
    const limit = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(new Error(`no reply in ${REPLY_WAIT_MS / 1000} s`)), REPLY_WAIT_MS);
    });
    try {
      return await Promise.race([work, limit]);
    } catch (error) {
      // Such as a wrong password, which no retry will mend.
      if (!(error instanceof this.redis.ErrorReply)) throw this.lose(error);
      this.drop();
      throw new Failure(`${this.name}: ${error.message}`);
    } finally {
      clearTimeout(timer);
    }
  }

  private lose(cause: unknown): StoreUnavailable {
    this.drop();
    const error = new StoreUnavailable(`${this.name}: ${reasonOf(cause)}`, { cause });
    this.outage = { error, retryAt: performance.now() + this.backoff.next() };
    return error;
  }

  private drop(): void {
    if (this.client?.isOpen) this.client.destroy();
    this.client = undefined;
  }
}
