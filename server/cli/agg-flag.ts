/** `--agg [NAME=]KIND[:ARG][:COLUMN]`. */
import { InvalidArgumentError } from "commander";
import { agg } from "../../client/agg.js";
import type { Aggregation } from "../../client/aggregation.js";
import { suggest } from "../../errors/suggest.js";

interface Kind {
  /** What its ARG is, if it takes one. */
  readonly argument?: string;
  /** It reads no column, and this is its output's name. */
  readonly output?: string;
  make(output: string, argument: string): Aggregation;
}

const plain = (make: (cols: string) => Aggregation): Kind => ({ make: (output) => make(output) });
const byColumn = (argument: string, make: (other: string, cols: string) => Aggregation): Kind => ({
  argument,
  make: (output, other) => make(other, output),
});

const KINDS = new Map<string, Kind>([
  ["count", { output: "Count", make: agg.count }],
  ["sum", plain(agg.sum)],
  ["avg", plain(agg.avg)],
  ["min", plain(agg.min)],
  ["max", plain(agg.max)],
  ["first", plain(agg.first)],
  ["last", plain(agg.last)],
  ["median", plain(agg.median)],
  ["pct", { argument: "FRACTION", make: (output, fraction) => agg.pct(Number(fraction), output) }],
  ["std", plain(agg.std)],
  ["var", plain(agg.var)],
  ["count_distinct", plain(agg.countDistinct)],
  ["abs_sum", plain(agg.absSum)],
  ["distinct", plain(agg.distinct)],
  ["unique", plain(agg.unique)],
  ["group", plain(agg.group)],
  ["weighted_sum", byColumn("WEIGHT", agg.weightedSum)],
  ["weighted_avg", byColumn("WEIGHT", agg.weightedAvg)],
  ["sorted_first", byColumn("ORDER", agg.sortedFirst)],
  ["sorted_last", byColumn("ORDER", agg.sortedLast)],
  ["count_where", { argument: "FILTER", output: "CountWhere", make: agg.countWhere }],
  ["formula", { argument: "FORMULA", output: "Formula", make: (output, text) => agg.formula(`${output} = ${text}`) }],
]);

export const KIND_FORMS = [...KINDS].map(([name, { argument }]) => (argument ? `${name}:${argument}` : name));

export interface AggFlag {
  readonly name: string | undefined;
  readonly kind: string;
  readonly argument: string;
  /** Without one, it is every column that is not a key. */
  readonly column: string | undefined;
}

export function parseAggFlag(text: string): AggFlag {
  const [, name, kind = "", rest] = /^(?:([^=:]+)=)?([^:]*)(?::(.*))?$/s.exec(text) ?? [];
  const known = KINDS.get(kind);
  if (known === undefined)
    throw new InvalidArgumentError(
      `There is no aggregate ${JSON.stringify(kind)}. ${suggest(kind, [...KINDS.keys()])}`,
    );
  const form = [kind, known.argument, known.output ? undefined : "COLUMN"].filter(Boolean).join(":");
  const takesBoth = known.argument !== undefined && known.output === undefined;
  const [, first, second] = (takesBoth ? /^([^:]*)(?::(.*))?$/s : /^(.*)$/s).exec(rest ?? "") ?? [];
  const [argument, column] = known.argument === undefined ? ["", rest] : [first, second];
  const isColumnRight = known.output
    ? column === undefined
    : column !== "" && (name === undefined || column !== undefined);
  if (!isColumnRight || (known.argument !== undefined && argument === ""))
    throw new InvalidArgumentError(`Write it as [NAME=]${form}.`);
  if (kind === "pct" && !(Number(argument) >= 0 && Number(argument) <= 1))
    throw new InvalidArgumentError("Give a fraction from 0 to 1, as in pct:0.95:COLUMN.");
  return { name, kind, argument, column };
}

/** An output without a name takes its column's, or `KIND_COLUMN` where that would repeat, or else its ARG too. */
export async function aggregationsOf(
  flags: readonly AggFlag[],
  keys: readonly string[],
  columnNames: () => Promise<readonly string[]>,
): Promise<Aggregation[]> {
  const outputs: AggFlag[] = [];
  for (const flag of flags) {
    const { output } = KINDS.get(flag.kind) as Kind;
    if (output !== undefined || flag.column !== undefined) outputs.push({ ...flag, name: flag.name ?? output });
    else {
      const columns = (await columnNames()).filter((name) => !keys.includes(name) && name !== flag.argument);
      outputs.push(...columns.map((column) => ({ ...flag, column })));
    }
  }
  const longer = [
    ({ kind, column }: AggFlag) => `${kind}_${column}`,
    ({ kind, argument, column }: AggFlag) => [kind, argument.replace(".", "_"), column].filter(Boolean).join("_"),
  ];
  let names = outputs.map(({ name, column }) => name ?? (column as string));
  for (const lengthen of longer) {
    const all = [...keys, ...names];
    const repeats = (name: string): boolean => all.indexOf(name) !== all.lastIndexOf(name);
    names = names.map((name, at) => (outputs[at].name === undefined && repeats(name) ? lengthen(outputs[at]) : name));
  }
  return outputs.map(({ kind, argument, column }, at) =>
    (KINDS.get(kind) as Kind).make(
      column === undefined || column === names[at] ? names[at] : `${names[at]}=${column}`,
      argument,
    ),
  );
}
