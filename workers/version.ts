import { createRequire } from "node:module";

/** The version in package.json, which is its one home. */
export const VERSION: string = createRequire(import.meta.url)("#package").version;
