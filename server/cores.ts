/** How many cores the process may use. Node 20 counts those that it may run on, but not a container's quota. */
import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { posix } from "node:path";

function read(...path: string[]): string {
  try {
    return readFileSync(posix.join(...path), "utf8");
  } catch {
    return "";
  }
}

/** A group, and those above it. In a container only the top one may be mounted. */
function withParents(group: string): string[] {
  const parent = posix.dirname(group);
  return parent === group ? [group] : [group, ...withParents(parent)];
}

/** In cores. Without a limit, the quota is "max" or -1. */
function quotaOf(folder: string): number {
  const version1 = (): string => `${read(folder, "cpu.cfs_quota_us")} ${read(folder, "cpu.cfs_period_us")}`;
  const [quota, period] = (read(folder, "cpu.max") || version1()).trim().split(/\s+/).map(Number);
  return quota > 0 && period > 0 ? quota / period : Number.POSITIVE_INFINITY;
}

/** `root` is where /proc and /sys are. */
export function usableCores(root = "/"): number {
  // Each line is ID:CONTROLLERS:GROUP. Version 2 names no controllers, and mounts them all at the top.
  const quotas = [...read(root, "proc/self/cgroup").matchAll(/^\d+:([^:]*):(.*)$/gm)]
    .filter(([, controllers]) => controllers === "" || controllers.split(",").includes("cpu"))
    .flatMap(([, controllers, group]) =>
      withParents(group).map((each) => quotaOf(posix.join(root, "sys/fs/cgroup", controllers && "cpu", each))),
    );
  return Math.ceil(Math.min(availableParallelism(), ...quotas));
}
