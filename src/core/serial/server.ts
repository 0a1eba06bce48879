// Offers a device as a raw TCP stream, to one client at a time: two would take each other's answers.
import { once } from "node:events";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import type { Duplex } from "node:stream";
import { Failure, reasonOf } from "../io/errors.js";
import { KEEP_ALIVE_MS } from "./device.js";
import { chunksOf, writeTo } from "./streams.js";

export class DeviceServer {
  private readonly server: Server;
  private client: Socket | undefined;
  private device: Duplex | undefined;

  constructor(private readonly onNotice: (message: string) => void) {
    // A client that has sent its request and closed its half still wants the answer.
    const options = {
      allowHalfOpen: true,
      noDelay: true,
      keepAlive: true,
      keepAliveInitialDelay: KEEP_ALIVE_MS,
    };
    this.server = createServer(options, (socket) => this.accept(socket));
  }

  /** Gives the address at which it listens. */
  async listen({ host, port }: { host: string; port: number }): Promise<string> {
    try {
      await once(this.server.listen(port, host), "listening");
    } catch (cause) {
      throw new Failure(`cannot listen on ${host}:${port}: ${reasonOf(cause)}`, { cause });
    }
    const bound = this.server.address() as AddressInfo;
    return `${bound.family === "IPv6" ? `[${bound.address}]` : bound.address}:${bound.port}`;
  }

  /** Serves a device until it goes away. The client is then hung up on, so that it notices too. */
  async serve(device: Duplex): Promise<void> {
    this.device = device;
    if (this.client) this.forward(this.client, device);
    for await (const bytes of chunksOf(device)) {
      if (this.client) await writeTo(this.client, bytes);
    }
    this.device = undefined;
    this.client?.destroy();
  }

  close(): void {
    this.client?.destroy();
    this.server.close();
  }

  private accept(socket: Socket): void {
    const name = `${socket.remoteAddress}:${socket.remotePort}`;
    socket.on("error", () => {});
    if (this.client && !this.hasFinished(this.client)) {
      this.onNotice(`refused ${name}, since another client is connected`);
      socket.destroy();
      return;
    }
    this.client?.destroy();
    this.client = socket;
    this.onNotice(`${name} connected`);
    socket.once("close", () => {
      if (this.client === socket) this.client = undefined;
      this.onNotice(`${name} left`);
    });
    if (this.device) this.forward(socket, this.device);
  }

  /** One that has closed its half may have closed both. While the device is away we cannot tell, and so give way. */
  private hasFinished(client: Socket): boolean {
    return client.readableEnded || client.destroyed || !this.device;
  }

  private async forward(client: Socket, device: Duplex): Promise<void> {
    for await (const bytes of chunksOf(client)) await writeTo(device, bytes);
  }
}
