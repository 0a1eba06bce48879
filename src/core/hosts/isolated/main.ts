// The process of an `isolated:` binding. Its argument is the module.
import { IsolatedBinding } from "./binding.js";

const binding = new IsolatedBinding(process.argv[2]);

// As inside the binder, what a binding throws from a timer or a promise of its own does not end it.
process.on("uncaughtException", (error) => binding.fault(undefined, "a binding's callback", error));
process.on("unhandledRejection", (error) => binding.fault(undefined, "a binding's promise", error));
