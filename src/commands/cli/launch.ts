import { runCommand } from "./run.js";

/** Runs the command that `commands/NAME/spec.ts` describes. */
export async function launch(name: string): Promise<void> {
  const { default: spec } = await import(`../${name}/spec.js`);
  await runCommand(spec, () => import(`../${name}/main.js`));
}
