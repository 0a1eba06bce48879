import assert from "node:assert/strict";
import { test } from "node:test";
import { clientOf, embeddedBinder } from "./helpers/binder.js";
import { projectPath, until } from "./helpers/index.js";

const example = (name) => projectPath(`examples/${name}.ts`);

test("hello greets and ticks", async (t) => {
  const set = { hello: { greeting: "Bonjour", period: 5 } };
  const client = await clientOf(t, await embeddedBinder(t, example("hello"), { set }));
  assert.equal(await client.call("hello", "greet", { name: "Ada" }), "Bonjour, Ada!");
  await client.call("hello", "subscribe");
  assert.equal((await until(() => client.events[0])).name, "hello/tick");
});

test("login guards its action", async (t) => {
  const binder = await embeddedBinder(t, example("login"));
  const [ada, bob] = [await clientOf(t, binder), await clientOf(t, binder)];
  await assert.rejects(ada.call("tuto-2", "action"), { status: "insufficient-scope" });
  await assert.rejects(ada.call("tuto-2", "login", { user: "ada", password: "now" }), {
    status: "unauthorized",
  });
  await ada.call("tuto-2", "login", { user: "ada", password: "please" });
  await ada.call("tuto-2", "action", { subscribe: true });
  await bob.call("tuto-2", "login", { user: "bob", password: "please" });
  await bob.call("tuto-2", "logout");
  await assert.rejects(bob.call("tuto-2", "action"), { status: "insufficient-scope" });
  await until(() => ada.events.length === 2);
  assert.deepEqual(ada.events, [
    { name: "tuto-2/login", data: "bob" },
    { name: "tuto-2/logout", data: "bob" },
  ]);
});

test("tic-tac-toe shares a board, wakes a waiter and blocks a line", async (t) => {
  const binder = await embeddedBinder(t, example("tictactoe"));
  const [x, o] = [await clientOf(t, binder), await clientOf(t, binder)];
  const { boardid } = await x.call("tictactoe", "board");
  await o.call("tictactoe", "join", { boardid });
  const waiting = o.call("tictactoe", "wait");
  await o.call("tictactoe", "board");
  await x.call("tictactoe", "move", { index: 0 });
  assert.deepEqual((await waiting).history, [0]);
  await o.call("tictactoe", "move", { index: 4 });
  await x.call("tictactoe", "move", { index: 3 });
  assert.deepEqual((await o.call("tictactoe", "play")).history, [0, 4, 3, 6]);
  await assert.rejects(x.call("tictactoe", "move", { index: 6 }), { status: "bad-state" });
  assert.equal(x.events[0].name, "tictactoe/move");
});
