// The raw mode of socketcand, which carries a CAN interface over TCP.
import { connect, type Socket } from "node:net";
import { Failure, reasonOf, UsageError } from "../../io/errors.js";
import { preview } from "../../io/json.js";
import { type CanFrame, checkFrame, formatId, MAX_STANDARD_ID, type ReceivedFrame } from "../frame.js";
import { formatHex, parseHex } from "../hex.js";
import type { Device, Link, LinkEvents } from "./device.js";

const DEFAULT_PORT = 29536;
const ADDRESS = /^socketcand:\/\/(?:\[([\da-fA-F:]+)\]|([\w.-]+))(?::(\d{1,5}))?\/([\w.-]+)$/;
const FRAME = /^frame ([\da-f]{1,8}) (\d{1,12}(?:\.\d+)?)(?: ([\da-f ]*))?$/i;
const HANDSHAKE_MS = 5000;
const LONGEST_ELEMENT = 1024;

export function socketcandDevice(spec: string): Device {
  const [, bracketed, plain, port = DEFAULT_PORT, name] = ADDRESS.exec(spec) ?? [];
  if (!name || Number(port) > 0xffff) {
    throw new UsageError(`expected socketcand://HOST:PORT/NAME, found ${preview(spec)}`);
  }
  const address = { host: bracketed ?? plain, port: Number(port), noDelay: true, keepAlive: true };
  return {
    name,
    connect: (events) =>
      new SocketcandLink(connect({ ...address, keepAliveInitialDelay: 5000 }), name, events).opened,
  };
}

/** Reads the inside of `< frame ID TIME DATA >`. */
export function parseSocketcandFrame(element: string, bus: string): ReceivedFrame {
  const [, digits, time, payload = ""] = FRAME.exec(element) ?? [];
  const data = parseHex(payload.replaceAll(" ", ""));
  if (!digits || !data) throw new Failure(`expected a frame, found ${preview(element)}`);
  const id = Number.parseInt(digits, 16);
  const extended = digits.length === 8 || id > MAX_STANDARD_ID;
  const frame: ReceivedFrame = { id, extended, data, time: Number(time), bus };
  if (data.length > 8) frame.fd = true;
  checkFrame(frame);
  return frame;
}

class SocketcandLink implements Link {
  readonly opened: Promise<Link>;
  /** What the server has yet to say, each with our answer. */
  private readonly handshake: [expected: string, answer: string][];
  private pending = "";
  private markOpen = (): void => {};

  constructor(
    private readonly socket: Socket,
    private readonly name: string,
    private readonly events: LinkEvents,
  ) {
    this.handshake = [
      ["hi", `< open ${name} >`],
      ["ok", "< rawmode >"],
      ["ok", ""],
    ];
    const timer = setTimeout(() => socket.destroy(new Failure("no answer from socketcand")), HANDSHAKE_MS);
    this.opened = new Promise<Link>((resolve, reject) => {
      let reason = "the server hung up";
      this.markOpen = () => resolve(this);
      socket.on("error", (error) => {
        reason = reasonOf(error);
      });
      socket.on("close", () =>
        this.handshake.length > 0 ? reject(new Failure(reason)) : events.lost(reason),
      );
    }).finally(() => clearTimeout(timer));
    socket.setEncoding("latin1").on("data", (text: string) => this.receive(text));
  }

  send({ id, extended, data, fd, remote }: CanFrame): Promise<void> {
    if (fd || remote) throw new Failure(`socketcand carries no ${fd ? "CAN FD" : "remote"} frames`);
    const words = ["<", "send", formatId(id, extended), String(data.length), formatHex(data, " "), ">"];
    return new Promise((resolve, reject) => {
      this.socket.write(words.filter(Boolean).join(" "), (error) => (error ? reject(error) : resolve()));
    });
  }

  /** Waits briefly for the server's end: closing with unread input would reset the connection and lose frames. */
  async close(): Promise<void> {
    if (this.socket.destroyed) return;
    const timer = setTimeout(() => this.socket.destroy(), 1000);
    await new Promise((resolve) => this.socket.once("close", resolve).end());
    clearTimeout(timer);
  }

  private receive(text: string): void {
    const elements = (this.pending + text).split(">");
    this.pending = elements.pop() ?? "";
    for (const element of elements) this.handle(element.slice(element.indexOf("<") + 1).trim());
    if (this.pending.length > LONGEST_ELEMENT) {
      this.socket.destroy(new Failure(`expected the socketcand protocol, found ${preview(this.pending)}`));
    }
  }

  private handle(element: string): void {
    if (this.handshake.length > 0) this.shakeHands(element);
    // `error CLASS TIME` reports an error frame, which buses do not deliver.
    else if (!/^(?:ok|echo|error [\da-f]+ \d+\.\d+.*)$/i.test(element)) {
      try {
        this.events.frame(parseSocketcandFrame(element, this.name));
      } catch (error) {
        this.events.problem(reasonOf(error));
      }
    }
  }

  private shakeHands(element: string): void {
    const [expected, answer] = this.handshake[0];
    if (element !== expected) {
      this.socket.destroy(new Failure(`expected "${expected}" from socketcand, found ${preview(element)}`));
      return;
    }
    this.handshake.shift();
    if (answer) this.socket.write(answer);
    else this.markOpen();
  }
}
