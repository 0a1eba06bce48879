// JSON texts as they cross a link.
import { parseJson } from "../io/json.js";
import { MAX_DEPTH } from "../io/limits.js";
import { ProtocolError } from "./bytes.js";

/**
 * Starts the JSON of an argument that came from a query string, whose members the verb's schema may convert.
 * Any other reader takes it for the white space that it is.
 */
export const TEXTUAL_MARK = "\t ";

/** Text that is no JSON is a string, as the C binder has it. */
export function parsePayload(text: string): unknown {
  try {
    return parseJson(text);
  } catch (error) {
    if (String(error).includes("nested deeper"))
      throw new ProtocolError(`a value is nested deeper than ${MAX_DEPTH} levels`);
    return text;
  }
}
