// What two linked binders say to each other, whatever the protocol.
import type { EventMessage } from "../binder/events.js";
import type { Reply } from "../binder/reply.js";
import type { Control, Relay } from "./control.js";

export interface CallMessage {
  op: "call";
  id: number;
  /** The name on the wire. WSAPI has none. */
  api: string | undefined;
  verb: string;
  /** Declared ids; 0 is none. */
  session: number;
  token: number;
  /** Who the sender says that the original caller is. */
  credentials: string | undefined;
  params: readonly unknown[];
  /** The argument is that of a web client: JSON, or the texts of a query string. */
  form: "json" | "textual" | undefined;
}

type Common = Control | CallMessage | { op: "reply"; id: number; reply: Reply };

export type Outgoing =
  | Common
  | { op: "description"; id: number }
  | { op: "push"; event: number; message: EventMessage }
  | { op: "broadcast"; relay: Relay; message: EventMessage };

export type Incoming =
  | Common
  | { op: "push"; event: number; data: readonly unknown[] }
  | { op: "broadcast"; relay: Relay; name: string; data: readonly unknown[] }
  /** A message that could not be read, with the call that it makes or answers. */
  | { op: "malformed"; reason: string; call?: number; reply?: number };
