// `npm start`: the demonstration. Further arguments go to afb-binder.
import { launch } from "../dist/commands/cli/launch.js";

process.argv.splice(2, 0, "--demo");
await launch("afb-binder");
