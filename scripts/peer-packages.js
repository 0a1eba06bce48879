// The Debian packages that the peer tests and the benchmarks run: one a line in test/peers/packages/*.txt.
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";

const FOLDER = "test/peers/packages";

/** Installs what is missing when run as root, and otherwise names it and fails. */
export function installPeerPackages() {
  const lists = readdirSync(FOLDER).map((name) => readFileSync(`${FOLDER}/${name}`, "utf8"));
  const packages = [...new Set(lists.join("\n").replace(/#.*/g, "").split(/\s+/).filter(Boolean))];
  const missing = packages.filter((name) => !isInstalled(name));
  if (missing.length === 0 || (process.getuid?.() === 0 && aptInstall(missing))) return;
  console.error(`These Debian packages are needed:\n  sudo apt-get install ${missing.join(" ")}`);
  process.exit(1);
}

function isInstalled(name) {
  const { stdout } = spawnSync("dpkg-query", ["--status", name], { encoding: "utf8" });
  return stdout?.includes("Status: install ok installed") ?? false;
}

function aptInstall(packages) {
  const options = { stdio: "inherit", env: { ...process.env, DEBIAN_FRONTEND: "noninteractive" } };
  spawnSync("apt-get", ["update", "-qq"], options);
  return (
    spawnSync("apt-get", ["install", "-y", "-qq", "--no-install-recommends", ...packages], options).status ===
    0
  );
}
