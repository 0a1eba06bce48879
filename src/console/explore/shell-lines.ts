// A call as a line for a POSIX shell.

export interface CallText {
  api: string;
  verb: string;
  /** The argument as JSON. */
  json: string;
}

/** `root` is the URL of the APIs, such as `http://localhost:1234/api`. */
export function curlLine(root: string, { api, verb, json }: CallText, token: string | undefined): string {
  const path = [api, ...verb.split("/")].map(encodeURIComponent).join("/");
  const authorisation = token ? ["-H", `Authorization: Bearer ${token}`] : [];
  const body = json === "null" ? [] : ["-H", "Content-Type: application/json", "-d", json];
  return quoteAll(["curl", ...authorisation, ...body, `${root}/${path}`]);
}

export function clientLine(root: string, { api, verb, json }: CallText, token: string | undefined): string {
  return quoteAll([
    "afb-client",
    "-H",
    ...(token ? ["-t", token] : []),
    root.replace(/^http/, "ws"),
    api,
    verb,
    json,
  ]);
}

function quoteAll(words: string[]): string {
  return words
    .map((word) => (/^[\w./:@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`))
    .join(" ");
}
