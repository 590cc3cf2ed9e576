/** Regular expressions, which run in time linear in the text. */
import { createRequire } from "node:module";
import type { RE2JS } from "re2js";
import { invalid } from "../../../errors/transept-error.js";

const MOST_CACHED = 256;
const MOST_PATTERN_LENGTH = 4096;

const compiled = new Map<string, RE2JS>();

function compiledPattern(regex: string): RE2JS {
  let pattern = compiled.get(regex);
  if (pattern !== undefined) return pattern;
  if (regex.length > MOST_PATTERN_LENGTH)
    throw invalid(`A regular expression has ${regex.length} characters, and the limit is ${MOST_PATTERN_LENGTH}.`);
  // Loaded at first use, since it is large, and by require, since a loop cannot wait.
  const library = createRequire(import.meta.url)("re2js") as { RE2JS: typeof RE2JS };
  try {
    pattern = library.RE2JS.compile(regex);
  } catch (caught) {
    throw invalid(
      `${JSON.stringify(regex)} is not a regular expression: ${(caught as Error).message}. ` +
        "Use RE2's syntax, which has no look-around and no back-references.",
    );
  }
  if (compiled.size >= MOST_CACHED) compiled.clear();
  compiled.set(regex, pattern);
  return pattern;
}

export function requirePattern(regex: string): string {
  compiledPattern(regex);
  return regex;
}

export function matchesWhole(text: string, regex: string): boolean {
  return compiledPattern(regex).matches(text);
}

export function matchesPart(text: string, regex: string): boolean {
  return compiledPattern(regex).test(text);
}

function replace(how: "replaceAll" | "replaceFirst", text: string, regex: string, replacement: string): string {
  const matcher = compiledPattern(regex).matcher(text);
  try {
    return matcher[how](replacement, true);
  } catch (caught) {
    throw invalid(
      `${JSON.stringify(replacement)} cannot be a replacement: ${(caught as Error).message}. Write \\\\$ for a dollar sign.`,
    );
  }
}

export function replaceMatches(text: string, regex: string, replacement: string): string {
  return replace("replaceAll", text, regex, replacement);
}

export function replaceFirstMatch(text: string, regex: string, replacement: string): string {
  return replace("replaceFirst", text, regex, replacement);
}

/** A limit above zero caps the pieces. Zero drops the empty ones at the end, and one below zero keeps them. */
export function split(text: string, regex: string, limit = 0): string[] {
  const matcher = compiledPattern(regex).matcher(text);
  const pieces: string[] = [];
  let start = 0;
  while (pieces.length + 1 !== limit && matcher.find()) {
    if (matcher.end() === 0) continue;
    pieces.push(text.slice(start, matcher.start()));
    start = matcher.end();
  }
  if (pieces.length === 0) return [text];
  pieces.push(text.slice(start));
  while (limit === 0 && pieces.at(-1) === "") pieces.pop();
  return pieces;
}
