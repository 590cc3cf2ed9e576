// Writes docs/functions.md from the registry of built-ins. Build first.
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { PARAMETER_TYPES } from "../dist/server/formula/builtins/parameters.js";
import { FAMILIES } from "../dist/server/formula/builtins/registry.js";
import { parseSignature, spelling } from "../dist/server/formula/builtins/signature.js";

export const PAGE = fileURLToPath(new URL("../docs/functions.md", import.meta.url));

const INTRODUCTION = `# Built-in functions

What a [query string](query-strings.md) can call. \`node scripts/functions-page.mjs\` writes this page from
\`server/formula/builtins/\`.

A parameter with \`?\` can be left out, and one with \`...\` can be repeated. \`String.length()\` is a method, written
\`S.length()\`. A function of single values applies to each item of a vector, so \`sqrt(V)\` is a vector. A result has the
type of the parameter that shares its type's name, and \`Item\` is that of the vector's items. Besides Java's types, a
parameter can have one of these:`;

/** Aligned as the formatter would align it. */
function table(headings, rows) {
  const widths = headings.map((heading, at) => Math.max(heading.length, ...rows.map((cells) => cells[at].length)));
  const lines = [headings, widths.map((width) => "-".repeat(width)), ...rows];
  return lines.map((cells) => `| ${cells.map((cell, at) => cell.padEnd(widths[at])).join(" | ")} |`).join("\n");
}

function row([text, description]) {
  const signature = parseSignature(text);
  const [first, ...others] = signature.names;
  const also = others.length === 0 ? "" : `. Also ${others.map((name) => `\`${name}\``).join(", ")}`;
  return [`\`${spelling(first, signature)}\``, signature.result, description + also];
}

export function functionsPage() {
  const types = [...PARAMETER_TYPES].filter(([, { description }]) => description !== undefined);
  const sections = FAMILIES.flatMap(({ title, note, builtins }) => [
    `## ${title}`,
    note,
    table(["Built-in", "Result", "Gives"], builtins.map(row)),
  ]);
  const typeRows = types.map(([name, { description }]) => [name, description]);
  return `${[INTRODUCTION, table(["Type", "Takes"], typeRows), ...sections].join("\n\n")}\n`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(PAGE, functionsPage());
