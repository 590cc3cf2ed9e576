/** The loops of `assembly/`, as JavaScript sees them. Each is described there. A flag is 0 or 1. */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

type Address = number;

export interface Loops {
  integerBounds(values: Address, count: number, isSigned: number, out: Address): void;
  resetMirror(batch: Address, index: Address, slots: number, offsets: Address, bytes: Address): void;
  mirrorSize(): number;
  internPlain(values: Address, valuesEnd: Address, count: number, codes: Address): number;
  internEntries(offsets: Address, bytes: Address, count: number, codes: Address): void;
  measureEntries(codes: Address, count: number, offsets: Address): number;
  writeEntries(codes: Address, count: number, offsets: Address, bytes: Address, out: Address): void;
  packBits(values: Address, count: number, width: number, base: number, out: Address): number;
  packRuns(values: Address, count: number, width: number, base: number, out: Address): number;
  expandSnappy(input: Address, inputEnd: Address, output: Address, outputEnd: Address): number;
  startRuns(runs: Address, runsEnd: Address, width: number, bareCount: number): void;
  nextIndexes(out: Address, wanted: number, most: number): number;
  lookUp(indexes: Address, count: number, table: Address, entries: number, lanes: number, out: Address): number;
}

/** What we use of WebAssembly, whose types TypeScript has only among the browser's. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (limits: { initial: number; maximum: number }) => { buffer: ArrayBuffer };
  Instance: new (module: object, imports: object) => { exports: Loops };
};

const PAGE_BYTES = 1 << 16;

let compiled: object | undefined;

/** The loops, over a new memory of at least this size that never grows. */
export function instantiateLoops(bytes: number): { loops: Loops; buffer: ArrayBuffer } {
  compiled ??= new WebAssembly.Module(readFileSync(createRequire(import.meta.url).resolve("#simd-loops")));
  const pages = Math.ceil(bytes / PAGE_BYTES);
  const memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
  return { loops: new WebAssembly.Instance(compiled, { env: { memory } }).exports, buffer: memory.buffer };
}
