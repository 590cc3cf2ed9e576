import { readdirSync } from "node:fs";
import { describe } from "vitest";
import { testCases } from "../support/case-runner.js";
import { embeddedDatabase } from "../support/servers.js";

const db = await embeddedDatabase();

for (const file of readdirSync(new URL(".", import.meta.url)).filter((name) => name.endsWith(".json"))) {
  describe(file, () => testCases(db, file));
}
