/** Ray probes a public address when it starts, so it runs only in a network namespace that has nothing but loopback. */
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { delimiter } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { CLIENT_ENV, testPython } from "../python.js";

/** Anyone but root needs a user namespace to make one. */
const UNSHARE = [...(process.getuid?.() === 0 ? [] : ["--map-root-user"]), "--net"];
const WITH_LOOPBACK = ["sh", "-c", 'PATH="$PATH:/usr/sbin:/sbin" ip link set lo up && exec "$@"', "sh"];

function requireNamespace(): void {
  const { status, error, stderr } = spawnSync("unshare", [...UNSHARE, ...WITH_LOOPBACK, "true"], { encoding: "utf8" });
  if (status === 0) return;
  throw new Error(
    "Ray runs only in a private network namespace, and none can be made here. That takes Linux, unshare (util-linux), " +
      `ip (iproute2), and root or user namespaces. ${error?.message ?? stderr}`,
  );
}

/** Runs Python that can import Ray, the client and local_cluster.py. It gives the status, and what was printed. */
export async function runWithRay(args: string[]): Promise<{ status: number | null; output: string }> {
  requireNamespace();
  const python = await testPython(new URL("requirements.txt", import.meta.url));
  const PYTHONPATH = [CLIENT_ENV.PYTHONPATH, fileURLToPath(new URL(".", import.meta.url))].join(delimiter);
  const child = spawn("unshare", [...UNSHARE, ...WITH_LOOPBACK, python, ...args], {
    // Ray starts many Pythons, and gives up on those that are slow because each compiles Ray afresh.
    env: { ...CLIENT_ENV, PYTHONPATH, PYTHONDONTWRITEBYTECODE: "", RAY_USAGE_STATS_ENABLED: "0" },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const [output, [status]] = await Promise.all([text(child.stdout), once(child, "exit")]);
  return { status, output };
}
