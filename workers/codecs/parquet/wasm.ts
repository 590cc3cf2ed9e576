import { createRequire } from "node:module";
import type * as ParquetWasm from "parquet-wasm/node";

/** WebAssembly memory never shrinks, so an instance that has grown past this is let go. */
const MOST_KEPT_BYTES = 128 << 20;

let instance: typeof ParquetWasm | undefined;

function freshInstance(): typeof ParquetWasm {
  const require = createRequire(import.meta.url);
  const path = require.resolve("parquet-wasm/node");
  delete require.cache[path];
  const loaded = require(path) as typeof ParquetWasm;
  delete require.cache[path];
  return loaded;
}

/** Lends this thread's parquet-wasm. An instance that fails is dropped, since after a trap its state is unknown. */
export function withParquetWasm<Result>(work: (wasm: typeof ParquetWasm) => Result): Result {
  const wasm = instance ?? freshInstance();
  instance = undefined;
  const result = work(wasm);
  if (wasm.wasmMemory().buffer.byteLength <= MOST_KEPT_BYTES) instance = wasm;
  return result;
}
