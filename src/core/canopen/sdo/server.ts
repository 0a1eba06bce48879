// A device's side of SDO.
import { ABORTS, SdoAbort } from "./aborts.js";
import {
  ABORT,
  announcedSize,
  bareFrame,
  commandOf,
  expeditedData,
  fitsOneFrame,
  Gathered,
  headerFrame,
  isLastSegment,
  MAX_TRANSFER_BYTES,
  openingFrame,
  REQUEST,
  RESPONSE,
  registerIn,
  SEGMENT_BYTES,
  segmentData,
  segmentFrame,
  TOGGLE,
} from "./frames.js";

/** Each method refuses by throwing an `SdoAbort`. */
export interface ServedObjects {
  read(register: number): Buffer;
  /** The size of a register that may be written; 0 when it varies. */
  writableSize(register: number): number;
  write(register: number, data: Buffer): void;
}

export class SdoServer {
  private register = 0;
  private toggle = 0;
  private reading?: { data: Buffer; offset: number };
  private writing?: { gathered: Gathered; size?: number };

  constructor(private readonly objects: ServedObjects) {}

  /** The answer to a request; an abort gets none. */
  answer(request: Buffer): Buffer | undefined {
    if (request.length !== 8) return undefined;
    try {
      return this.serve(request);
    } catch (error) {
      if (!(error instanceof SdoAbort)) throw error;
      this.begin(this.register);
      return headerFrame(ABORT, this.register, error.abortCode);
    }
  }

  private serve(request: Buffer): Buffer | undefined {
    const command = commandOf(request);
    if (command === REQUEST.readSegment) return this.readSegment(request);
    if (command === REQUEST.writeSegment) return this.writeSegment(request);
    this.begin(registerIn(request));
    if (command === REQUEST.read) return this.openRead();
    if (command === REQUEST.write) return this.openWrite(request);
    if (command === ABORT) return undefined;
    throw new SdoAbort(ABORTS.command);
  }

  private begin(register: number): void {
    this.register = register;
    this.toggle = 0;
    this.reading = this.writing = undefined;
  }

  private openRead(): Buffer {
    const data = this.objects.read(this.register);
    if (!fitsOneFrame(data)) this.reading = { data, offset: 0 };
    return openingFrame(RESPONSE.read, this.register, data);
  }

  private openWrite(request: Buffer): Buffer {
    const data = expeditedData(request, this.objects.writableSize(this.register));
    if (data) this.objects.write(this.register, Buffer.from(data));
    else this.writing = { gathered: new Gathered(), size: announcedSize(request) };
    return headerFrame(RESPONSE.write, this.register);
  }

  private readSegment(request: Buffer): Buffer {
    const { reading } = this;
    if (!reading) throw new SdoAbort(ABORTS.command);
    const frame = segmentFrame(reading.data, reading.offset, this.nextToggle(request));
    reading.offset += SEGMENT_BYTES;
    if (isLastSegment(frame)) this.reading = undefined;
    return frame;
  }

  private writeSegment(request: Buffer): Buffer {
    if (!this.writing) throw new SdoAbort(ABORTS.command);
    const { gathered, size } = this.writing;
    const toggle = this.nextToggle(request);
    gathered.add(segmentData(request));
    if ((size ?? gathered.length) > MAX_TRANSFER_BYTES) throw new SdoAbort(ABORTS.memory);
    const isLast = isLastSegment(request);
    if (size !== undefined && (isLast ? gathered.length !== size : gathered.length > size)) {
      throw new SdoAbort(ABORTS.length);
    }
    if (isLast) {
      this.writing = undefined;
      this.objects.write(this.register, gathered.data);
    }
    return bareFrame(RESPONSE.writeSegment | toggle);
  }

  private nextToggle(request: Buffer): number {
    const { toggle } = this;
    if ((request[0] & TOGGLE) !== toggle) throw new SdoAbort(ABORTS.toggle);
    this.toggle ^= TOGGLE;
    return toggle;
  }
}
