import type { Duplex } from "node:stream";
import { encodeFrame, FrameReader, Opcode } from "../../http/frames.js";
import { stringifyJson } from "../../io/json.js";
import { formatSize } from "../../io/limits.js";
import { ProtocolError } from "../bytes.js";
import { Connection, type ConnectionSettings } from "../connection.js";
import type { Negotiation } from "../control.js";
import { TEXTUAL_MARK } from "../json.js";
import type { CallMessage, Incoming, Outgoing } from "../messages.js";
import { encodeRpc } from "./encode.js";
import { RPC_VERSION, type RpcPacket, RpcType, type RpcValue } from "./packets.js";
import { MAX_PACKET_BYTES, RpcReader } from "./reader.js";
import { replyOf, valuesOfReply } from "./replies.js";
import { itemsOf, valuesOf } from "./values.js";

export interface RpcSettings extends ConnectionSettings {
  /** Whether each message is a WebSocket frame. A server that is not told sees it from the first byte. */
  framed?: boolean;
  /** Whether the peer reads values above the protocol's limit. */
  large?: boolean;
  /** Whether the peer is known not to be the C binder, so that a server may speak first. */
  speaksFirst?: boolean;
}

/**
 * The C client misreads a packet that arrives in one read with the version. A server therefore waits for the
 * client's first packet, or else this long, so that a client that never calls still gets its broadcasts.
 */
const QUIET_MS = 750;
const MOST_HELD_PACKETS = 1000;

/** Speaks RPC version 3: any number of APIs, calls both ways, and typed values. */
export class RpcConnection extends Connection {
  readonly protocol = "rpc";
  private readonly reader = new RpcReader();
  private frames?: FrameReader;
  private framed: boolean | undefined;
  private sequence = 0;
  private held?: Buffer[];
  private readonly peerTypes = new Set<number>();
  private readonly isDeclared = (type: number): boolean => this.peerTypes.has(type);

  constructor(
    stream: Duplex,
    protected override readonly settings: RpcSettings,
  ) {
    super(stream, settings);
    this.framed = settings.framed;
  }

  send(message: Outgoing): void {
    this.sequence = (this.sequence % 0xffff) + 1;
    const packet = encodeRpc(toRpc(message), this.sequence, this.settings.large);
    if (packet.length > MAX_PACKET_BYTES)
      throw new ProtocolError(
        `the message has ${packet.length} bytes, above ${formatSize(MAX_PACKET_BYTES)}`,
      );
    if (!this.held) this.write(packet);
    else if (this.held.push(packet) >= MOST_HELD_PACKETS) this.release();
  }

  /** The zeros fill the offer as the C client does. */
  protected begin(): void {
    if (this.settings.isClient) this.write(encodeRpc({ op: "offer", versions: [RPC_VERSION, 0, 0] }));
  }

  protected take(chunk: Buffer): void {
    this.framed ??= (chunk[0] & 0x7f) === Opcode.binary;
    if (this.framed) this.frames ??= new FrameReader(MAX_PACKET_BYTES);
    (this.frames ?? this.reader).push(chunk);
  }

  protected readNext(): boolean {
    const message = this.reader.next();
    if (!message) return this.unframeNext();
    if (this.held) this.release();
    if (message.op === "offer" || message.op === "version") this.negotiate(message);
    else if (message.op === "declare" && message.kind === "type") this.peerTypes.add(message.id);
    else if (message.op === "forget" && message.kind === "type") this.peerTypes.delete(message.id);
    else this.handler.receive(message.op === "malformed" ? message : this.fromRpc(message));
    return true;
  }

  private unframeNext(): boolean {
    const { frames } = this;
    if (!frames || !this.nextFrame(frames)) return false;
    this.reader.push(frames.data.subarray(frames.start, frames.end));
    return true;
  }

  private negotiate(message: Negotiation): void {
    const { isClient, speaksFirst } = this.settings;
    const versions = message.op === "offer" ? message.versions : [message.version];
    const agrees = versions.includes(RPC_VERSION) && isClient === (message.op === "version");
    if (!isClient) this.write(encodeRpc({ op: "version", version: agrees ? RPC_VERSION : 0 }));
    if (!agrees) throw new ProtocolError(`the peer does not speak RPC version ${RPC_VERSION}`);
    if (!isClient && !speaksFirst && !this.framed) {
      this.held = [];
      setTimeout(() => this.release(), QUIET_MS).unref();
    }
    this.handler.agreed?.();
    this.handler.ready();
  }

  private release(): void {
    const packets = this.held ?? [];
    this.held = undefined;
    for (const packet of packets) this.write(packet);
  }

  private write(bytes: Buffer): void {
    this.outbox.send(this.framed ? encodeFrame(Opcode.binary, bytes) : bytes);
  }

  private fromRpc(packet: RpcPacket): Incoming {
    if (!("values" in packet)) return packet;
    try {
      return withData(packet, itemsOf(packet.values, this.isDeclared));
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      const call = packet.op === "call" ? packet.id : undefined;
      return {
        op: "malformed",
        reason: error.message,
        call,
        reply: packet.op === "reply" ? packet.id : undefined,
      };
    }
  }
}

function withData(packet: Extract<RpcPacket, { values: unknown }>, data: unknown[]): Incoming {
  if (packet.op === "reply")
    return { op: "reply", id: packet.id, reply: replyOf(packet.status, packet.values, data) };
  if (packet.op === "push") return { op: "push", event: packet.event, data };
  if (packet.op === "broadcast") return { op: "broadcast", name: packet.name, relay: packet.relay, data };
  const { id, api, verb, session, token, credentials, values } = packet;
  const text = values[0]?.type === RpcType.json ? values[0].data : undefined;
  const form = typeof text === "string" && text.startsWith(TEXTUAL_MARK) ? "textual" : undefined;
  return { op: "call", id, api, verb, session, token, credentials, params: data, form };
}

function toRpc(message: Outgoing): RpcPacket {
  switch (message.op) {
    case "call": {
      const { id, api, verb, session, token, credentials } = message;
      return { op: "call", id, api, verb, session, token, credentials, values: valuesOfCall(message) };
    }
    case "reply": {
      const { id, reply } = message;
      if ((reply.code | 0) !== reply.code)
        throw new ProtocolError(`the code ${reply.code} does not fit in 32 bits`);
      return { op: "reply", id, status: reply.code, values: valuesOfReply(reply) };
    }
    case "push":
      return { op: "push", event: message.event, values: valuesOf(message.message.data) };
    case "broadcast": {
      const { name, data } = message.message;
      return { op: "broadcast", name, relay: message.relay, values: valuesOf(data) };
    }
    case "description":
      return {
        op: "reply",
        id: message.id,
        status: 0,
        values: [{ type: RpcType.untyped, data: new Uint8Array(0) }],
      };
    default:
      return message;
  }
}

/** A binding in C expects a web client's argument as JSON, whatever it holds. */
function valuesOfCall({ params, form }: CallMessage): RpcValue[] {
  if (!form || params.length !== 1 || params[0] instanceof Uint8Array) return valuesOf(params);
  return [{ type: RpcType.json, data: (form === "textual" ? TEXTUAL_MARK : "") + stringifyJson(params[0]) }];
}
