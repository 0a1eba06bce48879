// The top level of a .proto file, and its services.
import { preview } from "../../io/json.js";
import type { Method, ProtoFile, Service } from "../model.js";
import type { ProblemList } from "../problems.js";
import { joinName } from "../walk.js";
import type { Assignment } from "./literals.js";
import { emptyOptions, Source } from "./source.js";
import { readEnum, readExtend, readMessage } from "./types.js";

export type FileOrigin = Pick<ProtoFile, "name" | "path" | "builtIn">;

export function parseFile(origin: FileOrigin, text: string, problems: ProblemList): Source {
  const contents = { imports: [], messages: [], enums: [], extensions: [], services: [] };
  const { name, path, builtIn } = origin;
  const file: ProtoFile = {
    name,
    path,
    builtIn,
    syntax: "proto2",
    package: "",
    ...contents,
    options: emptyOptions(),
  };
  const source = new Source(file, text, problems);
  const { tokens } = source;
  const assignments: Assignment[] = [];
  source.options.push({ kind: "File", target: file.options, assignments });
  if (tokens.is("syntax") || tokens.is("edition")) source.statement(undefined, () => readSyntax(source));
  // Without its syntax, every field of the file would seem wrong.
  if (source.incomplete) return source;
  while (!tokens.atEnd) {
    if (tokens.accept("}")) source.complain(tokens.previous.line, 'this "}" closes nothing');
    else source.statement(assignments, () => readTopLevel(source));
  }
  for (const { declaration } of source.declarations) {
    declaration.fullName = joinName(file.package, declaration.fullName);
  }
  return source;
}

function readSyntax({ tokens, file }: Source): void {
  const keyword = tokens.advance().text;
  const known: ProtoFile["syntax"][] = keyword === "syntax" ? ["proto2", "proto3"] : ["2023"];
  const wanted = known.map(preview).join(" or ");
  tokens.expect("=");
  const found = tokens.bytes(wanted).toString();
  file.syntax =
    known.find((syntax) => syntax === found) ??
    tokens.fail(`expected the ${keyword} ${wanted}, found ${preview(found)}`);
  tokens.expect(";");
}

function readTopLevel(source: Source): void {
  const { tokens, file } = source;
  if (tokens.is("message")) readMessage(source, file);
  else if (tokens.is("enum")) readEnum(source, file);
  else if (tokens.is("extend")) readExtend(source, file);
  else if (tokens.is("service")) readService(source);
  else if (tokens.is("import")) readImport(source);
  else if (tokens.is("package")) readPackage(source);
  else if (tokens.is("syntax") || tokens.is("edition")) tokens.fail(`${tokens.current.text} must come first`);
  else tokens.expected("message, enum, service, extend, import, package or option");
}

function readPackage(source: Source): void {
  const { tokens, file } = source;
  if (file.package) tokens.fail(`the package is already set on line ${source.packageLine}`);
  source.packageLine = tokens.advance().line;
  file.package = tokens.dottedName("a package's name");
  tokens.expect(";");
}

function readImport(source: Source): void {
  const { tokens, imports } = source;
  const { line } = tokens.advance();
  const isPublic = tokens.accept("public");
  if (!isPublic) tokens.accept("weak");
  const name = tokens.bytes("a file's name in quotes").toString();
  tokens.expect(";");
  if (imports.some((other) => other.name === name))
    source.complain(line, `${preview(name)} is imported twice`);
  else imports.push({ name, public: isPublic, line });
}

function readService(source: Source): void {
  const { tokens, file } = source;
  const first = tokens.advance();
  const name = tokens.word("a service's name");
  tokens.expect("{");
  const service: Service = { ...source.describe(name, file, first), methods: [] };
  file.services.push(service);
  source.block(source.declare("Service", service), () => readMethod(source, service));
}

function readMethod(source: Source, service: Service): void {
  const { tokens } = source;
  const first = tokens.current;
  tokens.expect("rpc");
  const name = tokens.word("a method's name");
  const [inputStream, input] = readMethodType(source);
  tokens.expect("returns");
  const [outputStream, output] = readMethodType(source);
  const hasBody = tokens.accept("{");
  if (!hasBody) tokens.expect(";");
  // Linking adds the input and the output.
  const method = { ...source.describe(name, service, first), inputStream, outputStream } as Method;
  service.methods.push(method);
  source.references.push({ role: "input", from: method, name: input });
  source.references.push({ role: "output", from: method, name: output });
  const options = source.declare("Method", method);
  if (hasBody) source.block(options, () => tokens.expected('"option"'));
}

function readMethodType({ tokens }: Source): [stream: boolean, name: string] {
  tokens.expect("(");
  const stream = tokens.accept("stream");
  const name = tokens.reference("a message type");
  tokens.expect(")");
  return [stream, name];
}
