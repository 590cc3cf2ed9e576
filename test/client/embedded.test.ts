import { connect } from "transept";
import { expect, onTestFinished, test, vi } from "vitest";

test("an embedded server starts although a preloaded script prints", async () => {
  vi.stubEnv("NODE_OPTIONS", "--import data:text/javascript,console.log(1)");
  onTestFinished(() => void vi.unstubAllEnvs());
  const db = await connect({ workers: 1 });
  onTestFinished(() => db.close());
  expect(await db.emptyTable(3).size()).toBe(3);
});
