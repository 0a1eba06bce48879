// The packets of RPC version 3, and the numbers that stand for their parts.
import type { Control, Negotiation, Relay, ResourceKind } from "../control.js";

/** A typed value. A text travels with a final NUL. */
export interface RpcValue {
  /** One of `RpcType`, or the id of a declared type. */
  type: number;
  data: Uint8Array | string;
}

export interface RpcCall {
  op: "call";
  id: number;
  api?: string;
  verb: string;
  /** 0 is none. */
  session: number;
  token: number;
  credentials?: string;
  values: RpcValue[];
}

export type RpcPacket =
  | Control
  | RpcCall
  | { op: "reply"; id: number; status: number; values: RpcValue[] }
  | { op: "push"; event: number; values: RpcValue[] }
  | { op: "broadcast"; name: string; relay: Relay; values: RpcValue[] };

/** A packet whose body cannot be read. The stream goes on after it. */
export interface MalformedPacket {
  op: "malformed";
  reason: string;
  /** The id of the call that it makes, or of the call that it answers. */
  call?: number;
  reply?: number;
}

export type RpcMessage = Negotiation | RpcPacket;

export const RPC_VERSION = 3;
export const MAX_VALUES = 64;
export const MAX_VALUE_BYTES = 65_527;
export const HEADER_BYTES = 8;

/** The verb id of a call that asks for a description. */
export const DESCRIBE = 0xffff;

export const Operation = {
  call: 0xffff,
  reply: 0xfffe,
  push: 0xfffd,
  subscribe: 0xfffc,
  unsubscribe: 0xfffb,
  unexpected: 0xfffa,
  broadcast: 0xfff9,
  declare: 0xfff8,
  forget: 0xfff7,
} as const;

export const Kind = {
  session: 0xffff,
  token: 0xfffe,
  event: 0xfffd,
  api: 0xfffc,
  verb: 0xfffb,
  type: 0xfffa,
  credentials: 0xfff7,
  late: 0xff00,
} as const;

export const RESOURCE_KINDS: ResourceKind[] = ["session", "token", "event", "type", "late"];

/** `large` is this package's own: a typed value whose 32-bit length follows its type. */
export const Tag = {
  id: 0xffff,
  text: 0xfffe,
  untyped: 0xfffd,
  typed: 0xfffc,
  dataId: 0xfffb,
  large: 0xff00,
} as const;

export const RpcType = {
  untyped: 0,
  opaque: 0xffff,
  bytes: 0xfffe,
  string: 0xfffd,
  json: 0xfffc,
  bool: 0xfffb,
  i8: 0xfffa,
  u8: 0xfff9,
  i16: 0xfff8,
  u16: 0xfff7,
  i32: 0xfff6,
  u32: 0xfff5,
  i64: 0xfff4,
  u64: 0xfff3,
  float: 0xfff2,
  double: 0xfff1,
} as const;
