import type { LiveOperation } from "../operation.js";

export default [{ name: "source", apply: (t) => t }] satisfies LiveOperation[];
