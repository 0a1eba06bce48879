// The options of afb-binder. Their names are also the keys of its configuration files.
import { MAX_LINE_BYTES, MAX_UNSENT_BYTES, MAX_UPLOAD_BYTES } from "../io/limits.js";
import type { OptionSpec } from "./options.js";

const COUNT = { value: "COUNT", type: "integer", min: 1 } as const;
const SECONDS = { value: "SECONDS", type: "number", min: 0 } as const;
const BYTES = { value: "BYTES", type: "integer", min: 1 } as const;

const BINDINGS: OptionSpec[] = [
  {
    name: "binding",
    short: "b",
    value: "SPEC",
    repeat: true,
    help: "Load a binding: [EXPORT]PATH[:[UID:]CONFIG]",
    details: "PATH is a file or the name of a built-in binding. See BINDINGS.",
  },
  {
    name: "ldpaths",
    value: "DIRS",
    repeat: true,
    help: "Load the bindings found in [EXPORT]DIR:DIR:FILE...",
    details:
      "Folders are searched recursively, except node_modules and hidden ones. Every module there is " +
      "imported, and one whose default export is no binding is passed over.",
  },
  {
    name: "weak-ldpaths",
    value: "DIRS",
    repeat: true,
    help: "Like --ldpaths, but go on when one fails to load",
  },
  {
    name: "auto-api",
    short: "A",
    value: "DIR",
    repeat: true,
    help: "Load an API from [EXPORT]DIR when it is first needed",
    details: "It is private unless DIR starts with public:. See BINDINGS.",
  },
  { name: "demo", help: "Load simulated devices and the examples, with --monitoring" },
  {
    name: "apitimeout",
    ...SECONDS,
    default: 20,
    help: "Answer timeout for a verb that takes longer; 0 is no limit",
  },
];

const LINK = { value: "SOCKSPEC", repeat: true } as const;

const LINKS: OptionSpec[] = [
  {
    name: "rpc-client",
    ...LINK,
    help: "Import APIs from another binder, or over NATS",
    details: "An import is private unless SOCKSPEC starts with public:. See afb-links(7).",
  },
  { name: "rpc-server", ...LINK, help: "Export APIs to other binders, or over NATS" },
  { name: "ws-client", ...LINK, help: "Import one API with the older protocol, WSAPI" },
  { name: "ws-server", ...LINK, help: "Export one API with WSAPI" },
  { name: "tls-cert", value: "FILE", help: "The PEM certificate of the links with TLS that name none" },
  { name: "tls-key", value: "FILE", help: "Its private key" },
  {
    name: "tls-trust",
    value: "FILE",
    repeat: true,
    help: "A file or a folder of the certificates that they trust",
  },
];

const EXTENSIONS: OptionSpec[] = [
  {
    name: "extension",
    short: "x",
    value: "SPEC",
    repeat: true,
    help: "Load an extension: PATH[:[UID:]CONFIG]",
  },
  {
    name: "extpaths",
    short: "X",
    value: "DIRS",
    repeat: true,
    help: "Load the extensions found in DIR:DIR:FILE...",
  },
];

const HTTP: OptionSpec[] = [
  {
    name: "port",
    short: "p",
    value: "PORT",
    type: "integer",
    min: 0,
    max: 65535,
    help: "Listen on this port of every interface; 0 picks a free one",
    details: "With neither --port nor --interface, the binder listens on 127.0.0.1:1234.",
  },
  {
    name: "interface",
    short: "i",
    value: "ADDRESS",
    repeat: true,
    help: "Listen on tcp:HOST:PORT or unix:PATH",
    details: "A HOST of * is every interface. When an interface names the port of --port, it stands for it.",
  },
  { name: "no-httpd", help: "Serve no HTTP and no WebSocket" },
  { name: "rootapi", value: "PREFIX", default: "/api", help: "The URL under which verbs are called" },
  { name: "roothttp", value: "DIR", help: "Serve the files of this folder" },
  { name: "alias", value: "/PREFIX:DIR", repeat: true, help: "Serve a folder under a prefix" },
  { name: "rootbase", value: "PREFIX", default: "/opa", help: "Redirect a missing PREFIX/x to PREFIX/#!x" },
  {
    name: "cache-eol",
    ...SECONDS,
    type: "integer",
    default: 100000,
    help: "How long browsers may keep a file",
  },
  { name: "uploaddir", value: "DIR", default: ".", help: "Where uploaded files stay during their call" },
  { name: "https", help: "Serve HTTPS" },
  { name: "https-cert", value: "FILE", help: "The certificate, in PEM format" },
  { name: "https-key", value: "FILE", help: "Its private key, in PEM format" },
];

const SECURITY: OptionSpec[] = [
  { name: "policy", value: "FILE", help: "Grant permissions to tokens and Unix users, and deny the rest" },
  {
    name: "allow-origin",
    value: "ORIGIN",
    repeat: true,
    help: "Let pages of this origin call verbs; * allows all",
  },
  { name: "allow-host", value: "NAME", repeat: true, help: "Accept this Host name on a loopback listener" },
  {
    name: "token",
    value: "TOKEN",
    help: "Speak the afb-daemon dialect, with this initial token",
    details: "An empty TOKEN accepts any. See THE OLDER DIALECT.",
  },
  { name: "random-token", short: "r", help: "Like --token, with a random one" },
];

const LIMITS: OptionSpec[] = [
  { name: "cntxtimeout", ...SECONDS, default: 32000000, help: "End a session after this long without use" },
  { name: "session-max", ...COUNT, default: 200, help: "The most sessions that hold data" },
  {
    name: "jobs-max",
    short: "j",
    ...COUNT,
    default: 200,
    help: "The most pending calls of one connection; more wait",
  },
  { name: "ws-maxlen", ...BYTES, default: 1048500, help: "The largest WebSocket message" },
  { name: "body-max", ...BYTES, default: MAX_LINE_BYTES, help: "The largest JSON or form body" },
  { name: "upload-max", ...BYTES, default: MAX_UPLOAD_BYTES, help: "The largest upload" },
  {
    name: "unsent-max",
    ...BYTES,
    default: MAX_UNSENT_BYTES,
    help: "Drop a client with this much left unread",
  },
  {
    name: "threads-max",
    short: "t",
    ...COUNT,
    default: 5,
    help: "The most threads of a binding written in C",
  },
  {
    name: "threads-init",
    short: "T",
    ...COUNT,
    min: 0,
    default: 1,
    help: "Accepted; threads start on demand",
  },
];

const RUNNING: OptionSpec[] = [
  { name: "call", value: "API/VERB:JSON", repeat: true, help: "Call a verb at start, and stop if it fails" },
  {
    name: "exec",
    short: "e",
    value: "COMMAND...",
    rest: true,
    help: "Run the rest of the line as a command, and end with it",
    details:
      "It starts after the --call list has ended and receives the binder's signals. In its arguments and " +
      "environment, @p becomes the port, @t the initial token and @@ a single @.",
  },
  { name: "daemon", short: "D", help: "Go to the background once ready, and print the process id" },
  { name: "background", help: "The same as --daemon" },
  { name: "foreground", help: "Stay in the foreground, whatever the configuration says" },
  { name: "name", short: "n", value: "NAME", help: "The name that ps shows" },
  { name: "output", short: "o", value: "FILE", help: "Append stdout and stderr to this file" },
  { name: "uuid", short: "u", value: "UUID", help: "The id of the binder's own session" },
  {
    name: "workdir",
    short: "w",
    value: "DIR",
    default: ".",
    help: "Enter this folder, creating it if needed",
  },
  { name: "rootdir", value: "DIR", default: ".", help: "The application's folder, exported as AFB_ROOTDIR" },
];

const CONFIGURATION: OptionSpec[] = [
  { name: "config", short: "C", value: "FILE", repeat: true, help: "Read options from a JSON or YAML file" },
  { name: "set", short: "s", value: "[API]/[KEY]:JSON", repeat: true, help: "Give a setting to an API" },
  { name: "dump-config", short: "Z", help: "Print the configuration before options are expanded, and end" },
  { name: "dump-final-config", short: "z", help: "Print the expanded configuration, and end" },
];

const trace = (name: string, what: string, ...levels: string[]): OptionSpec => ({
  name,
  value: "WHAT",
  choices: ["no", "none", ...levels, "all"],
  help: `Log ${what}`,
});

const LOGGING: OptionSpec[] = [
  { name: "verbose", short: "v", repeat: true, help: "Log one level more" },
  { name: "quiet", short: "q", repeat: true, help: "Log one level less" },
  {
    name: "log",
    short: "l",
    value: "LEVELS",
    default: "error+warning",
    help: "Choose among error, warning, notice, info and debug",
    details:
      "error,info selects exactly those; +debug adds one; -warning removes one; @info selects all up to it.",
  },
  { name: "color", short: "c", help: "Colour the log, also off a terminal" },
  { name: "monitoring", short: "M", help: "Count calls, serve /metrics, and let every client trace" },
  trace("tracereq", "requests", "common", "extra"),
  trace("traceevt", "events", "common", "extra"),
  trace("traceses", "sessions", "common"),
  trace("traceapi", "what APIs do", "common", "api", "event"),
  trace("traceglob", "the binder's own steps"),
  {
    name: "trap-faults",
    value: "YES|NO",
    type: "boolean",
    help: "Whether to go on after a binding throws (default: yes)",
  },
  { name: "fail", short: "F", help: "The same as --trap-faults=no" },
];

/** Options of afb-daemon that have nothing left to do. */
const RETIRED: OptionSpec[] = [
  { name: "no-ldpaths", hidden: true, help: "There is no default folder of bindings" },
  { name: "mode", value: "MODE", hidden: true, help: "Ignored" },
  { name: "sessiondir", value: "DIR", hidden: true, help: "Ignored" },
  { name: "traceditf", value: "WHAT", hidden: true, help: "Part of --traceapi" },
  { name: "tracesvc", value: "WHAT", hidden: true, help: "Part of --traceapi" },
];

const GROUPS: Record<string, OptionSpec[]> = {
  Bindings: BINDINGS,
  Links: LINKS,
  Extensions: EXTENSIONS,
  HTTP,
  Security: SECURITY,
  Limits: LIMITS,
  Running: RUNNING,
  Configuration: CONFIGURATION,
  "Log and trace": LOGGING,
  Retired: RETIRED,
};

export const BINDER_OPTIONS: OptionSpec[] = Object.entries(GROUPS).flatMap(([group, options]) =>
  options.map((option) => ({ ...option, group })),
);
