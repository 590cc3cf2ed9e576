/** String methods that JavaScript lacks, or has with another meaning. Positions count UTF-16 code units. */
import { invalid, TranseptError } from "../../../errors/transept-error.js";

const MOST_LENGTH = 1 << 24;

/** For the functions whose result can be far longer than their arguments. */
export function requireTextLength(length: number): number {
  if (length <= MOST_LENGTH) return length;
  throw new TranseptError(
    "RESOURCE_EXHAUSTED",
    `A string of ${length} characters is past the limit of ${MOST_LENGTH}. Build a shorter one.`,
  );
}

export function substring(text: string, from: number, to = text.length): string {
  if (from >= 0 && from <= to && to <= text.length) return text.slice(from, to);
  throw invalid(`A string of ${text.length} characters has none from ${from} up to ${to}. Test its length() first.`);
}

export function charAt(text: string, index: number): string {
  return substring(text, index, index + 1);
}

export function codePointAt(text: string, index: number): number {
  charAt(text, index);
  return text.codePointAt(index) as number;
}

export function requireCharacter(text: string): string {
  if (text.length === 1) return text;
  throw invalid(`A string of ${text.length} characters is not a char. Pick one with charAt.`);
}

/** Removes spaces and control characters, and no other white space. */
export function trim(text: string): string {
  let [from, to] = [0, text.length];
  while (from < to && text.charCodeAt(from) <= 32) from++;
  while (from < to && text.charCodeAt(to - 1) <= 32) to--;
  return text.slice(from, to);
}

export function replaceText(text: string, target: string, replacement: string): string {
  if (replacement.length > target.length)
    requireTextLength(text.length + (text.split(target).length - 1) * (replacement.length - target.length));
  return text.replaceAll(target, () => replacement);
}

export function repeat(text: string, count: number): string {
  if (count < 0) throw invalid(`A string cannot be repeated ${count} times. Give a count from zero up.`);
  requireTextLength(text.length * count);
  return text.repeat(count);
}

export function startsWith(text: string, prefix: string, from = 0): boolean {
  return from >= 0 && from <= text.length && text.startsWith(prefix, from);
}

export function lastIndexOf(text: string, part: string, from = text.length): number {
  return from < 0 ? -1 : text.lastIndexOf(part, from);
}

/** The same for two strings that differ only in case. */
export function foldCase(text: string): string {
  return text.toUpperCase().toLowerCase().replaceAll("ς", "σ");
}

export function compareText(a: string, b: string): number {
  for (let at = 0; at < a.length && at < b.length; at++)
    if (a[at] !== b[at]) return a.charCodeAt(at) - b.charCodeAt(at);
  return a.length - b.length;
}

export function hashText(text: string): number {
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = (Math.imul(hash, 31) + text.charCodeAt(at)) | 0;
  return hash;
}

export function joinText(a: string, b: string): string {
  requireTextLength(a.length + b.length);
  return a + b;
}
