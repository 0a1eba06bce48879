import { enumLimitName } from "../emit/enums.js";
import { C_KEYWORDS } from "../emit/keywords.js";
import type { Dialect } from "../emit/structs.js";
import { Style } from "../emit/style.js";
import type { Generation } from "../generation.js";
import { Layout } from "../layout/layout.js";

export function nanopbDialect(run: Generation): Dialect {
  const layout = new Layout(run, "nanopb");
  // The keywords of C++ stay as they are: C code that was written for nanopb names them so.
  const style = new Style(run.options.cStyle === true, C_KEYWORDS);
  return {
    layout,
    style,
    byteType: "pb_byte_t",
    mathPrefix: "",
    countType: () => "pb_size_t",
    bytesStruct: (most) => `PB_BYTES_ARRAY_T(${most})`,
    initialEnum: ({ field }) => (field.enum ? enumLimitName(style, layout.nameOf(field.enum), "MIN") : "0"),
  };
}
