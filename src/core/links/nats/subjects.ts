// The NATS subjects of one API: `PREFIX.1.API.…`, where 1 is the version of this scheme.
import { randomBytes } from "node:crypto";

const SCHEME_VERSION = 1;

export const QUEUE_GROUP = "afb";

export class Subjects {
  /** Replicas say here that they live, or that they leave. */
  readonly presence: string;
  /** A gateway asks every replica to say so now. */
  readonly rollCall: string;
  /** The queue group's subject: the replica that gets a request takes the new session. */
  readonly place: string;
  /** Every replica says whether it has a session already. */
  readonly holder: string;
  private readonly base: string;

  constructor(prefix: string, api: string) {
    this.base = `${prefix}.${SCHEME_VERSION}.${api.replace(/[.*>\s]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`)}`;
    this.presence = `${this.base}.presence`;
    this.rollCall = `${this.base}.roll-call`;
    this.place = `${this.base}.place`;
    this.holder = `${this.base}.holder`;
  }

  /** Where a replica reads its channels. */
  replica(id: string): string {
    return `${this.base}.replica.${id}`;
  }

  /** Where a gateway reads one channel, or the answers to one question. */
  gateway(id: string, number: number | "*"): string {
    return `${this.base}.gateway.${id}.${number}`;
  }
}

export function newId(): string {
  return randomBytes(9).toString("hex");
}

/** A presence or an answer: the id of a replica, and one word. */
export type Word = "here" | "gone" | "yes" | "no" | "take";

export function formatNote(replica: string, word: Word): string {
  return `${replica} ${word}`;
}

export function parseNote(data: Uint8Array): { replica: string; word: string } | undefined {
  const [, replica, word] = /^([\da-f]{18}) ([a-z]+)$/.exec(Buffer.from(data).toString("latin1")) ?? [];
  return replica ? { replica, word } : undefined;
}
