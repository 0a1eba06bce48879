import type { Binder } from "../binder/binder.js";
import type { Broadcasts } from "./broadcasts.js";

/** What all the links of one binder share. */
export interface LinkContext {
  readonly binder: Binder;
  readonly broadcasts: Broadcasts;
  readonly limits: { maxMessage: number; maxUnsent: number };
  /** The most sessions to keep declared to a peer for clients that are not connected. */
  readonly idleSessions: number;
  /** While the binder starts, its own calls wait for their link. While it stops, no event is deleted. */
  phase: "starting" | "running" | "stopping";
}
