/** Parsers for the values of flags. What they throw is wrong usage. */
import { InvalidArgumentError } from "commander";

export function wholeNumber(least = 0, most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    const range = most === Number.MAX_SAFE_INTEGER ? `, ${least} or more` : ` from ${least} to ${most}`;
    throw new InvalidArgumentError(`Give a whole number${range}.`);
  };
}

/** Node itself takes about this much. */
const LEAST_MEMORY = 64 << 20;

export function memorySize(text: string): number {
  return byteSize(text, LEAST_MEMORY, Number.MAX_SAFE_INTEGER, "of at least 64MiB, such as 512MiB or 4GB");
}

/** The clients send pieces of up to half the least. */
export function messageSize(text: string): number {
  return byteSize(text, 16 << 20, 2 ** 31, "from 16MiB to 2GiB");
}

function byteSize(text: string, least: number, most: number, range: string): number {
  const [, amount, prefix, binary] = /^([\d.]+) *(?:([KMGT])(i)?)?B?$/i.exec(text) ?? [];
  const bytes = Number(amount) * (binary ? 1024 : 1000) ** (prefix ? "KMGT".indexOf(prefix.toUpperCase()) + 1 : 0);
  if (bytes >= least && bytes <= most) return bytes;
  throw new InvalidArgumentError(`Give a size ${range}.`);
}

export function notEmpty(text: string): string {
  if (text.trim() === "") throw new InvalidArgumentError("It cannot be empty.");
  return text;
}

/** For a flag that may be given several times. */
export function repeated<Item>(parse: (text: string) => Item): (text: string, earlier: Item[] | undefined) => Item[] {
  return (text, earlier = []) => [...earlier, parse(text)];
}

/** `NAME=VALUE`, split at the first equals sign. */
export function pair(form: string): (text: string) => [name: string, value: string] {
  return (text) => {
    const [, name, value] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
    if (name === undefined) throw new InvalidArgumentError(`Write it as ${form}.`);
    return [name, value];
  };
}

/** Splits at the commas that are outside brackets and quotes, so that a formula stays whole. */
export function splitList(text: string): string[] {
  const items = [""];
  let depth = 0;
  for (const token of text.match(/`[^`]*`|"[^"]*"|'[^',]*'|./gs) ?? []) {
    depth += Number(token === "(" || token === "[") - Number(token === ")" || token === "]");
    if (token === "," && depth <= 0) items.push("");
    else items[items.length - 1] += token;
  }
  return items.map((item) => item.trim());
}
