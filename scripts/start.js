// `npm start`: the binder with the example bindings. Further arguments go to afb-binder.
import { launch } from "../dist/commands/cli/launch.js";

const examples = ["hello", "login", "tictactoe"].flatMap((name) => ["--binding", `examples/${name}.ts`]);
const hints = `The binder is running. In another terminal, try:

  curl 'localhost:@p/api/hello/greet?name=Ada'
  bin/afb-client -H localhost:@p/api hello greet '{"name":"Ada"}'
  bin/afb-client --json --count 3 localhost:@p/api hello subscribe
  bin/afb-client localhost:@p/api

Ctrl-C stops it.`;
process.argv.push(...examples, "--exec", "sh", "-c", 'echo "$0"; exec sleep 2147483647', hints);
await launch("afb-binder");
