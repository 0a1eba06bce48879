// --demo: the examples of the package, on loopback.
import { packagePath } from "../../core/io/package.js";
import type { BinderServer } from "../../core/runtime/server.js";

export async function loadDemo(server: BinderServer): Promise<void> {
  for (const name of ["hello", "login", "tictactoe"]) await server.load(packagePath(`examples/${name}.ts`));
}

export function demoHints({ url, port }: BinderServer): string {
  return `The binder is running at ${url}. In another terminal, try:

  curl 'localhost:${port}/api/hello/greet?name=Ada'
  afb-client -H localhost:${port}/api hello greet '{"name":"Ada"}'
`;
}
