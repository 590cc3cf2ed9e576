import { readFileSync } from "node:fs";

/** The version in package.json, which is its one home. The path is from dist/workers. */
export const VERSION: string = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8")).version;
