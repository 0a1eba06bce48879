// One WebSocket client of the soak. It speaks the protocol itself, since our client would hide a second reply.
import { once } from "node:events";
import WebSocket from "ws";

/** The only API that is never killed, so that a subscriber must get every one of its events. */
const STEADY = "near/tick";

export class Visitor {
  pending = new Map();
  /** When each event last came. */
  heardAt = new Map();
  #ticks = new Map();
  #lastId = 0;
  #isLeaving = false;

  /** `ledger` counts what happens, and takes the broken promises. */
  constructor(url, ledger) {
    this.ledger = ledger;
    this.socket = new WebSocket(`${url.replace("http", "ws")}/api`, "x-afb-ws-json1");
    this.opened = once(this.socket, "open");
    this.socket.on("message", (text) => this.#receive(JSON.parse(text)));
    this.socket.on("error", () => {});
    this.socket.on("close", () => this.#isLeaving || ledger.fail("a reading client was dropped"));
  }

  /** Gives the envelope of the reply. */
  call(procedure, args) {
    const id = String(++this.#lastId);
    this.socket.send(JSON.stringify([2, id, procedure, args]));
    return new Promise((resolve) => this.pending.set(id, resolve));
  }

  stall() {
    this.#isLeaving = true;
    this.socket.pause();
  }

  vanish() {
    this.#isLeaving = true;
    this.socket.terminate();
  }

  #receive([kind, id, envelope]) {
    if (kind === 5) return this.#hear(id, envelope.data);
    const resolve = this.pending.get(id);
    if (!this.pending.delete(id)) return this.ledger.fail("a call got a second reply");
    this.ledger.replies++;
    resolve(envelope);
  }

  #hear(name, data) {
    this.ledger.events++;
    this.heardAt.set(name, performance.now());
    if (name === "modbus/r0" && data !== 1000) this.ledger.fail(`${name} gave ${data}`);
    if (!name.endsWith("/tick")) return;
    const last = this.#ticks.get(name);
    this.#ticks.set(name, data);
    if (!last) return;
    const isNext = data.epoch === last.epoch && data.count === last.count + 1;
    const isRestarted = name !== STEADY && data.epoch > last.epoch;
    if (!isNext && !isRestarted) this.ledger.fail(`${name}: ${data.count} came after ${last.count}`);
  }
}
