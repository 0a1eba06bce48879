// The process of a C binding. Its argument is the shared object.
import { describeError, Failure, reasonOf } from "../../io/errors.js";
import { Guest } from "../guest/guest.js";
import type { LoadMessage } from "../protocol.js";

let exit: (code: number) => never = (code) => process.exit(code);

const guest = new Guest(() => exit(0));

async function load(message: LoadMessage): Promise<boolean> {
  // Importing these loads koffi, whose absence the binder should hear of as a plain failure.
  const [{ shortenExit }, { loadBinding }] = await Promise.all([
    import("./library.js"),
    import("./binding.js"),
  ]);
  exit = shortenExit();
  return loadBinding(guest, message, process.argv[2]);
}

guest.serve({
  load: (message) =>
    load(message).then(
      (isBinding) => guest.answer(message.id, isBinding),
      (error) => guest.answer(message.id, new Failure(reasonOf(error))),
    ),
});

// After a fault of its own, the host's counts of references cannot be trusted; the binder starts another.
process.on("uncaughtException", (error) => {
  guest.link.send({ op: "log", level: "error", text: `its host failed: ${describeError(error)}` });
  guest.link.flush();
  exit(70);
});
