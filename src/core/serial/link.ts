// The symbolic link that gives a pseudo-terminal a name of the user's choice.
import { existsSync, readlinkSync, symlinkSync, unlinkSync } from "node:fs";
import { resolve } from "node:path";
import { errorCode, Failure, reasonOf } from "../io/errors.js";

/** Links `link` to a pseudo-terminal. The result removes the link, as the end of the process does. */
export function createLink(link: string, terminal: string): () => void {
  const path = resolve(link);
  try {
    if (isLeftOver(path, terminal)) unlinkSync(path);
    symlinkSync(terminal, path);
  } catch (cause) {
    const reason =
      errorCode(cause) === "EEXIST" ? "it exists; remove it or choose another name" : reasonOf(cause);
    throw new Failure(`cannot create the link ${link}: ${reason}`, { cause });
  }
  const remove = (): void => {
    process.off("exit", remove);
    if (targetOf(path) === terminal) unlinkSync(path);
  };
  process.on("exit", remove);
  return remove;
}

/** A killed run leaves a link to a pseudo-terminal that is gone, or whose number we have just been given. */
function isLeftOver(path: string, terminal: string): boolean {
  const target = targetOf(path) ?? "";
  return /^\/dev\/pts\/\d+$/.test(target) && (target === terminal || !existsSync(target));
}

function targetOf(path: string): string | undefined {
  try {
    return readlinkSync(path);
  } catch {
    return undefined;
  }
}
