// The nanopb target: what nanopb 0.4's generator writes, for its stock runtime.
import { FileNames } from "../emit/files.js";
import { NameTable } from "../emit/names.js";
import type { Dialect } from "../emit/structs.js";
import { render } from "../emit/text.js";
import type { GeneratedFile, Generation } from "../generation.js";
import { checkStruct, claimNames } from "../layout/check.js";
import { inDefinitionOrder } from "../layout/order.js";
import type { FileLayout } from "../layout/types.js";
import type { Schema } from "../model.js";
import { nanopbDialect } from "./dialect.js";
import { header } from "./header.js";
import { source } from "./source.js";

export function generateNanopb(schema: Schema, run: Generation): GeneratedFile[] {
  const dialect = nanopbDialect(run);
  const names = new FileNames(run.options, ".pb");
  const layouts = schema.roots.map((file) => dialect.layout.of(file));
  for (const layout of layouts) checkFile(dialect, layout);
  dialect.layout.reportUnmatched(schema.roots);
  run.problems.throwIfAny();
  return layouts.flatMap((layout) => [
    { name: names.header(layout.file), text: render(header(dialect, layout, names)) },
    { name: names.source(layout.file), text: render(source(dialect, layout, names)) },
  ]);
}

function checkFile({ layout, style }: Dialect, file: FileLayout): void {
  const { problems, warnings } = layout.run;
  claimNames(new NameTable(problems), file, style, []);
  for (const struct of inDefinitionOrder(layout, file)) checkStruct(layout, struct, style);
  for (const { struct, slot } of file.extensions) {
    const { name, line, extendee } = slot.field;
    if (slot.rule === "REQUIRED") checkStruct(layout, struct, style);
    else if (!extendee?.fullName.startsWith("google.protobuf."))
      warnings.add(
        `${file.file.path}:${line}: ${name} is left out, since nanopb has only optional extensions`,
      );
  }
}
