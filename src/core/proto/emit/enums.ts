// The macros and functions that go with an enum, in the nanopb and c targets.
import type { EnumLayout } from "../layout/types.js";
import type { Style } from "./style.js";
import { block, comment, define, defineFunction, indent, type Lines, numberLiteral } from "./text.js";

type Constant = EnumLayout["constants"][number];

export function enumConstants(style: Style, { constants }: EnumLayout): Lines {
  return indent(
    constants.map(({ name, value }, index) => [
      comment(value.comment),
      `${style.constant(name)} = ${numberLiteral(value.number, "int32")}${index < constants.length - 1 ? "," : ""}`,
    ]),
  );
}

export function enumLimitName(style: Style, name: string, ending: "MIN" | "MAX" | "ARRAYSIZE"): string {
  return `_${style.macro(name)}_${ending}`;
}

export function declareEnumHelpers(style: Style, type: EnumLayout): Lines {
  const { name, constants, settings } = type;
  const sorted = constants.toSorted((a, b) => a.value.number - b.value.number || (a.name < b.name ? -1 : 1));
  const [least, greatest] = [sorted[0], sorted[sorted.length - 1]].map((constant) =>
    style.constant(constant.name),
  );
  const shortened = constants.filter((constant) => constant.name !== constant.longName);
  return [
    define(enumLimitName(style, name, "MIN"), least),
    define(enumLimitName(style, name, "MAX"), greatest),
    define(enumLimitName(style, name, "ARRAYSIZE"), `((${style.type(name)})(${greatest}+1))`),
    shortened.map((constant) => define(style.constant(constant.longName), style.constant(constant.name))),
    settings.enum_to_string && `${nameFunction(style, name)};`,
    settings.enum_validate && `${validFunction(style, name)};`,
    "",
  ];
}

export function defineEnumHelpers(style: Style, type: EnumLayout): Lines {
  const { name, settings } = type;
  const choose = (result: (constant: Constant) => string, otherwise: string): Lines => [
    block(
      "switch (v)",
      distinctConstants(type).map(
        (constant) => `case ${style.constant(constant.name)}: return ${result(constant)};`,
      ),
    ),
    `return ${otherwise};`,
  ];
  const nameOf = ({ value }: Constant): string => `"${style.macro(value.name)}"`;
  return [
    settings.enum_to_string && defineFunction(nameFunction(style, name), choose(nameOf, '"unknown"')),
    settings.enum_validate &&
      defineFunction(
        validFunction(style, name),
        choose(() => "true", "false"),
      ),
  ];
}

/** The first constant of each number: a `switch` cannot have aliases. */
export function distinctConstants({ constants }: EnumLayout): Constant[] {
  const firsts = new Map(constants.toReversed().map((constant) => [constant.value.number, constant]));
  return constants.filter((constant) => firsts.get(constant.value.number) === constant);
}

function nameFunction(style: Style, name: string): string {
  return `const char *${style.function(`${name}_name`)}(${style.type(name)} v)`;
}

function validFunction(style: Style, name: string): string {
  return `bool ${style.function(`${name}_valid`)}(${style.type(name)} v)`;
}
