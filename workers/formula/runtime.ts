/** All that a compiled formula can call. */

export { readWords } from "../columns/cells.js";
export * from "./functions/format.js";
export * from "./functions/numbers.js";
export * from "./functions/parsing.js";
export * from "./functions/patterns.js";
export * from "./functions/random.js";
export * from "./functions/statistics.js";
export * from "./functions/strings.js";
export * from "./functions/vectors.js";
export * from "./java-text.js";
export * from "./time/arithmetic.js";
export * from "./time/calendar.js";
export * from "./time/fields.js";
export * from "./time/format.js";
export * from "./time/parse.js";
export * from "./time/zones.js";
export * from "./values.js";
