import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { lock } from "proper-lockfile";

/** Where tests keep what they fetch. Git ignores it. */
export const CACHE = process.env.TRANSEPT_TEST_CACHE ?? fileURLToPath(new URL("../../.cache", import.meta.url));

/** Fills a part of the cache, while any other test file that wants that part waits. */
export async function filling(part: string, fill: () => Promise<void>): Promise<void> {
  mkdirSync(CACHE, { recursive: true });
  const retries = { retries: 3000, factor: 1, minTimeout: 200 };
  const release = await lock(join(CACHE, part), { realpath: false, stale: 60_000, retries });
  await fill().finally(release);
}
