// The rules that guard verbs.
import { Failure } from "../io/errors.js";
import { isObject, preview } from "../io/json.js";
import { didYouMean } from "../io/suggest.js";
import type { Rule } from "./types.js";

/** What a rule may ask about the caller. */
export interface RuleFacts {
  loa: number;
  hasValidToken(): boolean;
  hasPermission(permission: string): boolean;
}

const MEMBER_CHECKS: Record<string, (value: unknown) => boolean> = {
  token: (value) => value === true,
  loa: (value) => Number.isInteger(value),
  permission: (value) => typeof value === "string",
  and: (value) => Array.isArray(value) && value.length > 0,
  or: (value) => Array.isArray(value) && value.length > 0,
  not: (value) => value !== undefined,
};

/** Refuses a malformed rule when it is declared: a misspelt member must not open a verb to all. */
export function checkRule(rule: unknown, where: string): void {
  if (typeof rule === "boolean") return;
  if (!isObject(rule) || Object.keys(rule).length === 0) {
    throw new Failure(`${where}: expected a rule such as {"loa":1}, found ${preview(rule)}`);
  }
  for (const [key, value] of Object.entries(rule)) {
    if (!Object.hasOwn(MEMBER_CHECKS, key)) {
      throw new Failure(`${where}: unknown rule "${key}"${didYouMean(key, Object.keys(MEMBER_CHECKS))}`);
    }
    if (!MEMBER_CHECKS[key](value))
      throw new Failure(`${where}: the rule "${key}" cannot be ${preview(value)}`);
  }
  for (const part of partsOf(rule)) checkRule(part, where);
}

export function allows(rule: Rule, facts: RuleFacts): boolean {
  if (typeof rule === "boolean") return rule;
  return (
    (!rule.token || facts.hasValidToken()) &&
    (rule.loa === undefined || facts.loa >= rule.loa) &&
    (rule.permission === undefined || facts.hasPermission(rule.permission)) &&
    (rule.and?.every((part) => allows(part, facts)) ?? true) &&
    (rule.or?.some((part) => allows(part, facts)) ?? true) &&
    (rule.not === undefined || !allows(rule.not, facts))
  );
}

/** Whether a rule asks, at any depth, about the token or about a permission. */
export function mentions(rule: Rule | undefined, member: "token" | "permission"): boolean {
  if (typeof rule !== "object") return false;
  return rule[member] !== undefined || partsOf(rule).some((part) => mentions(part, member));
}

/** The levels of assurance that a rule names: the only ones at which its answer can change. */
export function levelsOf(rule: Rule): number[] {
  if (typeof rule === "boolean") return [];
  return [...(rule.loa === undefined ? [] : [rule.loa]), ...partsOf(rule).flatMap(levelsOf)];
}

/** The same rule for one caller: all is decided but the level of assurance. */
export function loaRule(rule: Rule, caller: Omit<RuleFacts, "loa">): Rule {
  if (typeof rule === "boolean") return rule;
  if (rule.token && !caller.hasValidToken()) return false;
  if (rule.permission !== undefined && !caller.hasPermission(rule.permission)) return false;
  const reduce = (part: Rule): Rule => loaRule(part, caller);
  const not = rule.not === undefined ? undefined : reduce(rule.not);
  return { loa: rule.loa, and: rule.and?.map(reduce), or: rule.or?.map(reduce), not };
}

/** A rule as `info` shows it: `loa>=2 and not loa>=3`. */
export function describeRule(rule: Rule): string {
  if (typeof rule === "boolean") return rule ? "yes" : "no";
  const terms: string[] = [];
  if (rule.token) terms.push("token");
  if (rule.loa !== undefined) terms.push(`loa>=${rule.loa}`);
  if (rule.permission !== undefined) terms.push(rule.permission);
  if (rule.and) terms.push(...rule.and.map(describeRule));
  if (rule.or) terms.push(rule.or.map((part) => bracket(describeRule(part), " and ")).join(" or "));
  if (rule.not !== undefined) terms.push(`not ${bracket(describeRule(rule.not), " and ", " or ")}`);
  return terms.length === 1 ? terms[0] : terms.map((term) => bracket(term, " or ")).join(" and ");
}

function bracket(text: string, ...operators: string[]): string {
  return operators.some((operator) => text.includes(operator)) ? `(${text})` : text;
}

function partsOf(rule: Exclude<Rule, boolean>): Rule[] {
  return [...(rule.and ?? []), ...(rule.or ?? []), ...(rule.not === undefined ? [] : [rule.not])];
}
