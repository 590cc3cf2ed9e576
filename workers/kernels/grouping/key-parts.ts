/** Key columns in the form that generated loops read: as small numbers where they can be, and else as words. */
import { bytesPerRow, type Column, type NumberValues, wordsOf } from "../../columns/column.js";
import { isFloat } from "../../columns/types.js";
import type { LoopBuilder } from "../loop-builder.js";

/** A key whose value in a row is `values[row * stride] - base`, from 0 up to `size`. A null is the last of these. */
export interface Digit {
  readonly values: NumberValues;
  readonly stride: number;
  readonly base: number;
  readonly size: number;
  readonly validity: Uint8Array | null;
}

/** A digit, or a column of any other fixed-width values of at least 32 bits. */
export type KeyPart = Digit | Column;

export function isDigit(part: KeyPart): part is Digit {
  return "stride" in part;
}

export function idDigit(ids: NumberValues, size: number): Digit {
  return { values: ids, stride: 1, base: 0, size, validity: null };
}

/** How many slots the digits can address together. */
export function slotCount(digits: readonly Digit[]): number {
  return digits.reduce((product, digit) => product * digit.size, 1);
}

function digitSource(loop: LoopBuilder, { values, stride, base, size, validity }: Digit): string {
  const stored = `${loop.bind(values)}[row${stride === 1 ? "" : ` * ${stride}`}]`;
  const value = base === 0 ? stored : `(${stored} - ${loop.bind(base)} | 0)`;
  return validity === null ? value : `(${loop.bind(validity)}[row] === 0 ? ${loop.bind(size - 1)} : ${value})`;
}

/** An expression for the slot of `row`, in which the last digit varies fastest. */
export function slotSource(loop: LoopBuilder, digits: readonly Digit[]): string {
  const [first, ...rest] = digits;
  if (first === undefined) return "0";
  return rest.reduce(
    (slot, digit) => `(Math.imul(${slot}, ${loop.bind(digit.size)}) + ${digitSource(loop, digit)} | 0)`,
    digitSource(loop, first),
  );
}

function wideSources(loop: LoopBuilder, column: Column): string[] {
  const lanes = bytesPerRow(column.type) / 4;
  const value = `${loop.bind(column.values)}[row]`;
  return Array.from({ length: lanes }, (_, lane) => {
    const stored = `${loop.bind(wordsOf(column))}[row * ${lanes} + ${lane}]`;
    // Every NaN is one key, and so are both zeros.
    const word = isFloat(column.type) ? `(${value} !== ${value} ? -1 : ${value} === 0 ? 0 : ${stored})` : stored;
    return column.validity === null ? word : `(${loop.bind(column.validity)}[row] === 0 ? 0 : ${word})`;
  });
}

/** Expressions for 32-bit words of `row`, which are all equal for two rows exactly where their keys are. */
export function wordSources(loop: LoopBuilder, parts: readonly KeyPart[]): string[] {
  const packs: Digit[][] = [];
  const words: string[] = [];
  for (const part of parts) {
    if (!isDigit(part)) words.push(...wideSources(loop, part));
    const digit = isDigit(part) ? part : part.validity && idDigit(part.validity, 2);
    if (digit === null) continue;
    const roomy = packs.find((pack) => slotCount(pack) * digit.size <= 2 ** 32);
    if (roomy === undefined) packs.push([digit]);
    else roomy.push(digit);
  }
  return [...words, ...packs.map((pack) => `(${slotSource(loop, pack)} | 0)`)];
}

/** Statements that set `word0`, `word1` and so on, and their `hash`. */
export function hashedWordsSource(words: readonly string[]): string {
  const steps = words.map(
    (word, at) => `const word${at} = ${word}; hash = Math.imul(hash ^ word${at}, 0x9e3779b1); hash ^= hash >>> 15;`,
  );
  return `let hash = 0;\n${steps.join("\n")}\nhash = Math.imul(hash, 0x85ebca6b); hash ^= hash >>> 13;`;
}
