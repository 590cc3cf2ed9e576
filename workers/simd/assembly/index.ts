/**
 * AssemblyScript, which the build compiles to `loops.wasm`. A `usize` is an address in the workspace. A loop may read or
 * write up to `SLACK_BYTES` past the end of a region (see `../workspace.ts`), and never checks that a region has room.
 */
export { integerBounds } from "./bounds";
export { internEntries, internPlain, mirrorSize, resetMirror } from "./intern";
export { measureEntries, writeEntries } from "./lay-out";
export { packBits, packRuns } from "./pack";
export { expandSnappy } from "./snappy";
export { lookUp, nextIndexes, startRuns } from "./unpack";
