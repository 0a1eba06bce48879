// Turns man/NAME.SECTION.md into roff. The Markdown starts with "# name - summary" and has "##" sections.
// For a command, SYNOPSIS, OPTIONS and EXAMPLES come from its description in src/commands/NAME/spec.ts.
import { Lexer } from "marked";

const DATE = "2026-12-20";
const CLOSING_SECTIONS = /^\.SH "?SEE ALSO/m;

export async function renderManPage(name, section, markdown, spec) {
  const [title, ...tokens] = Lexer.lex(markdown).filter(({ type }) => type !== "space");
  const head = `.TH ${name.toUpperCase()} ${section} ${DATE} afb-toolkit\n.SH NAME\n`;
  const summary = spec ? `${name} - ${spec.summary}` : title.text;
  const sections = tokens
    .map(block)
    .join("")
    .split(/^(?=\.SH )/m);
  if (spec) await addCommandSections(sections, spec);
  // A paragraph macro right after a heading is redundant, and mandoc says so.
  const body = sections.join("").replace(/^(\.S[HS] .*\n)\.PP\n/gm, "$1");
  return `'\\" t\n${head}${paragraph(escapeText(summary))}${body}`;
}

async function addCommandSections(sections, spec) {
  const { describeOption, groupOptions, sentence, usageLines } = await import("../dist/commands/cli/help.js");
  const { commonOptions } = await import("../dist/commands/cli/spec.js");
  const list = (options) =>
    options.map((option) => {
      const flags = `${option.short ? `-${option.short}, ` : ""}--${option.name}`;
      const value = option.value ? ` \\fI${escapeText(option.value)}\\fR` : "";
      const text = `${describeOption(option)}. ${option.details ?? ""}${option.repeat ? " It may be repeated." : ""}`;
      return `.TP\n\\fB${escapeText(flags)}\\fR${value}\n${paragraph(escapeText(text))}`;
    });
  const groups = [...groupOptions([...spec.options, ...commonOptions(spec)])].map(
    ([group, options]) => `${group === "Options" ? "" : `.SS ${group}\n`}${list(options).join("")}`,
  );
  const subcommands = (spec.subcommands ?? []).map(
    (sub) =>
      `.SS ${escapeText(`${spec.name} ${sub.name}`)}\n${paragraph(escapeText(sentence(sub.summary)))}` +
      list(sub.options.filter(({ hidden }) => !hidden)).join(""),
  );
  const examples = spec.examples.map(
    ({ text, command }) => `.PP\n${paragraph(escapeText(text))}${code(command)}`,
  );
  const closing = sections.findIndex((text) => CLOSING_SECTIONS.test(text));
  sections.splice(closing < 0 ? sections.length : closing, 0, `.SH EXAMPLES\n${examples.join("")}`);
  sections.splice(1, 0, `.SH OPTIONS\n${groups.join("")}${subcommands.join("")}`);
  sections.unshift(`.SH SYNOPSIS\n.nf\n${usageLines(spec).map(escapeText).map(line).join("")}.fi\n`);
}

function block(token) {
  switch (token.type) {
    case "heading":
      return token.depth === 2
        ? `.SH ${inline(token.tokens).toUpperCase()}\n`
        : `.SS ${inline(token.tokens)}\n`;
    case "paragraph":
      return `.PP\n${paragraph(inline(token.tokens))}`;
    case "code":
      return code(token.text);
    case "list":
      return token.items
        .map((item, index) => listItem(item, token.ordered ? `${index + 1}.` : "\\(bu"))
        .join("");
    case "table":
      return token.rows.map((row) => tableRow(row, token.header)).join("");
    default:
      throw new Error(`a man page cannot hold Markdown of the type "${token.type}": ${token.raw}`);
  }
}

function listItem(item, mark) {
  const parts = item.tokens.filter(({ type }) => type !== "space");
  const text = parts.map((part) =>
    part.type === "text" || part.type === "paragraph" ? paragraph(inline(part.tokens)) : block(part),
  );
  return `.IP ${mark} 3\n${text.join("")}`;
}

/** A table becomes a list of terms, which suits any terminal width. */
function tableRow([term, ...cells], header) {
  const texts = cells.map((cell, index) => {
    const label = cells.length > 1 ? `${inline(header[index + 1].tokens)}: ` : "";
    return cell.text === "" ? "" : paragraph(label + inline(cell.tokens));
  });
  return `.TP\n${line(inline(term.tokens))}${texts.filter(Boolean).join(".br\n")}`;
}

function code(text) {
  return `.PP\n.RS 4\n.nf\n${text.split("\n").map(escapeText).map(line).join("")}.fi\n.RE\n`;
}

function inline(tokens) {
  return tokens
    .map((token) => {
      if (token.type === "codespan") return `\\fB${escapeText(token.text)}\\fR`;
      if (token.type === "strong") return `\\fB${inline(token.tokens)}\\fR`;
      if (token.type === "em") return `\\fI${inline(token.tokens)}\\fR`;
      return token.tokens ? inline(token.tokens) : escapeText(token.text ?? " ");
    })
    .join("");
}

/** Short source lines, as mandoc's lint wants them. */
function paragraph(text) {
  const lines = text.replace(/\s+/g, " ").match(/\S.{0,72}(?= |$)|\S+/g) ?? [];
  return lines.map(line).join("");
}

/** A line that starts with a dot or a quote would be a request. */
function line(text) {
  return `${/^[.']/.test(text) ? "\\&" : ""}${text.trimEnd()}\n`;
}

function escapeText(text) {
  const escapes = { "\\": "\\e", "-": "\\-", "'": "\\(aq", "`": "\\(ga", "~": "\\(ti", "^": "\\(ha" };
  const unicode = (char) => `\\[u${char.codePointAt(0).toString(16).toUpperCase().padStart(4, "0")}]`;
  return text.replace(/[\\\-'`~^]|[^\p{ASCII}]/gu, (char) => escapes[char] ?? unicode(char));
}
