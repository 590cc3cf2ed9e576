import type { LiveOperation } from "../operation.js";

export default [
  { name: "source", apply: (t) => t },
  { name: "ring", apply: (t) => t.ring(7), recompute: (t) => t.tail(7), appendOnly: true },
  { name: "blink and back", apply: (t) => t.toBlink().toAppendOnly(), recompute: (t) => t, appendOnly: true },
] satisfies LiveOperation[];
