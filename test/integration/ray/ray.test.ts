import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { runWithRay } from "../../support/ray/run.js";

test("a Ray cluster of two nodes answers as a single server does", async () => {
  const tests = fileURLToPath(new URL(".", import.meta.url));
  const { status, output } = await runWithRay(["-m", "pytest", "--quiet", "-p", "no:cacheprovider", tests]);
  expect(status, output).toBe(0);
});
