/** The loops of `assembly/`, as JavaScript sees them. Each is described there. A flag is 0 or 1. */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { TranseptError } from "../../errors/transept-error.js";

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

function compile(): object {
  try {
    return new WebAssembly.Module(readFileSync(createRequire(import.meta.url).resolve("#simd-loops")));
  } catch (cause) {
    const { message } = TranseptError.from(cause);
    throw new TranseptError("INTERNAL", `Transept's WebAssembly cannot be loaded. Install it again. (${message})`, {
      cause,
    });
  }
}

function newMemory(pages: number): { buffer: ArrayBuffer } {
  try {
    return new WebAssembly.Memory({ initial: pages, maximum: pages });
  } catch (cause) {
    throw new TranseptError(
      "RESOURCE_EXHAUSTED",
      "There is no address space for WebAssembly, which reserves 10 GiB of it at a time. Lift the limit (ulimit -v), or set NODE_OPTIONS=--disable-wasm-trap-handler.",
      { cause },
    );
  }
}

/** The loops, over a new memory of at least this size that never grows. */
export function instantiateLoops(bytes: number): { loops: Loops; buffer: ArrayBuffer } {
  compiled ??= compile();
  const memory = newMemory(Math.ceil(bytes / PAGE_BYTES));
  return { loops: new WebAssembly.Instance(compiled, { env: { memory } }).exports, buffer: memory.buffer };
}
