import assert from "node:assert/strict";
import { test } from "node:test";
import { parseJsonDocument, parseYamlDocument } from "../../../dist/core/config/document.js";
import { expand } from "../../../dist/core/config/expand.js";
import { Failure } from "../../../dist/core/io/errors.js";
import { compileGlob } from "../../../dist/core/io/glob.js";
import { parseJson, stringifyJson } from "../../../dist/core/io/json.js";
import { rounds, seededRandom } from "../../helpers/index.js";

function randomValue(random, depth = 0) {
  const leaves = [
    null,
    true,
    -0.1234567890123456,
    1e21,
    2 ** 53 - 1,
    2n ** 53n + 1n,
    -(2n ** 63n),
    '\\"',
    "12345678901234567890",
    "é\n",
  ];
  const items = () => Array.from({ length: random.below(4) }, () => randomValue(random, depth + 1));
  if (depth > 3 || random.below(2)) return random.pick(leaves);
  return random.below(2)
    ? items()
    : Object.fromEntries(items().map((item) => [random.pick(["a", "__proto__", "[{"]), item]));
}

test("JSON with 64-bit integers reads back exactly, also with comments and as YAML", () => {
  const random = seededRandom();
  for (let round = 0; round < rounds(300); round++) {
    const value = randomValue(random);
    const text = stringifyJson(value, random.pick([undefined, 2]));
    assert.deepEqual(parseJson(text), value);
    assert.deepEqual(parseJsonDocument(`// note\n${text}`, "a.json"), value);
    assert.deepEqual(parseYamlDocument(text, "a.yaml"), value);
  }
});

test("a damaged configuration gives a value or a failure that names the file", () => {
  const random = seededRandom();
  const json = '{"a": [1, 2.5, {"b": "$HOME \\\\$x $' + '{@a}"}], /* c */ "d": {"e": null}}';
  const yaml = "a: &x [1, two]\nb: *x\nc:\n  - d: |\n      text\n    e: $(HOME)\n";
  for (let round = 0; round < rounds(500); round++) {
    const [parse, text] = random.pick([
      [parseJsonDocument, json],
      [parseYamlDocument, yaml],
    ]);
    try {
      expand(parse(random.mutate(text).toString(), "file"), { source: "file" });
    } catch (error) {
      assert.ok(error instanceof Failure && error.message.startsWith("file"), error.stack);
    }
  }
});

test("nesting is limited to 200 levels", () => {
  const nested = (depth) => "[".repeat(depth) + "]".repeat(depth);
  for (const parse of [(text) => parseJson(text), parseJsonDocument, parseYamlDocument]) {
    assert.ok(Array.isArray(parse(nested(200), "file")));
    assert.throws(() => parse(nested(100_000), "file"), /nested deeper than 200/);
  }
});

test("globs agree with regular expressions, and a hard pattern ends", () => {
  const random = seededRandom();
  const pieces = { a: "a", b: "b", "*": ".*", "?": ".", "[ab]": "[ab]", "[!a]": "[^a]" };
  for (let round = 0; round < rounds(2000); round++) {
    const pattern = Array.from({ length: random.below(5) }, () => random.pick(Object.keys(pieces)));
    const name = Array.from({ length: random.below(6) }, () => random.pick([..."abc"])).join("");
    const expected = new RegExp(`^${pattern.map((piece) => pieces[piece]).join("")}$`).test(name);
    assert.equal(compileGlob(pattern.join(""))(name), expected, `${pattern.join("")} on ${name}`);
  }
  assert.equal(compileGlob(`${"*a".repeat(50)}b`)("a".repeat(1000)), false);
});

test("a YAML key that stands twice is an error with its line, and merges are none", () => {
  assert.throws(() => parseYamlDocument("a:\n  b: 1\n  c: 2\n  b: 3\n", "x.yaml"), {
    message: 'x.yaml:4: the key "b" stands twice',
  });
  const merged = parseYamlDocument("a: &a {x: 1}\nb: &b {y: 2}\nc:\n  <<: *a\n  <<: *b\n  x: 3\n", "x.yaml");
  assert.deepEqual(merged.c, { x: 3, y: 2 });
});
