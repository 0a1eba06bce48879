export interface LoadOptions {
  /** How the positions of a JSON file count. By default they are linear unless the signal has `byte_order`. */
  bitNumbering?: "linear" | "dbc";
  /** The mapping file that goes with a CANoe XML file. Without one, all its signals are taken. */
  mapping?: string;
  /** Told of what was repaired or skipped, with the file and line. */
  onWarning?: (message: string) => void;
  /** Told of a key that stands twice in a JSON object, in place of `onWarning`. */
  onDuplicate?: (message: string) => void;
}
