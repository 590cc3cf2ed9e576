/** The commands that read a table, and their flags. */
import { type Command, Option } from "commander";
import { KIND_FORMS, parseAggFlag } from "./agg-flag.js";
import { memorySize, notEmpty, pair, repeated, wholeNumber } from "./flags.js";
import { checkOutput } from "./output-flags.js";
import type { RowStep } from "./query.js";

const texts = repeated(notEmpty);

function addRowFlags(command: Command, rowSteps: RowStep[]): void {
  // These two share a list, since either may need the other to have run.
  const inOrder = (kind: RowStep["kind"]) => (text: string) => rowSteps.push({ kind, text: notEmpty(text) });
  command
    .optionsGroup("On the input, in the order given:")
    .option("--where <filter>", "keep the rows that pass, as in 'Price > 100'", inOrder("where"))
    .option("--update <formula>", "add or replace a column, as in 'Value = Price * Size'", inOrder("update"))
    .optionsGroup("On the result:")
    .option("--select <columns>", "keep these columns or formulas", texts)
    .option("--sort <columns>", "order the rows; COLUMN:desc or -COLUMN descends", texts)
    .option("--head <rows>", "keep the first rows", wholeNumber());
}

function addOutputFlags(command: Command): void {
  command
    .optionsGroup("Output:")
    .addOption(
      new Option("--format <format>", "for standard output (default: table on a terminal, or else csv)")
        .choices(["table", "csv", "json"])
        .conflicts("out"),
    )
    .option("--out <path>", "write a .parquet, .csv, .tsv, .arrow or .json file", notEmpty)
    .option("--partition-by <columns>", "make --out a Parquet directory, with one inside for each key", texts)
    .option("--escape-formulas", "in CSV, put ' before text that a spreadsheet would run");
}

function addCsvFlags(command: Command): void {
  command
    .optionsGroup("Reading CSV (what is left out is worked out from the file):")
    .option("--delimiter <character>", "between cells; tab or \\t for a tab", (text) =>
      /^(tab|\\t)$/.test(text) ? "\t" : text,
    )
    .option("--quote <character>", "around cells")
    .option("--encoding <name>", "such as windows-1251")
    .option("--header-row <rows>", "how many rows come before the header", wholeNumber())
    .option("--headless", "the first row is data")
    .option("--skip-rows <rows>", "pass over the first rows of data", wholeNumber())
    .option("--type <column=type>", "a column's type, as in Zip=string", repeated(pair("COLUMN=TYPE")))
    .option("--null <text>", "a text that means null, such as NA", texts)
    .addOption(new Option("--date-order <order>", "for dates such as 03/04/2025").choices(["DMY", "MDY"]))
    .addOption(new Option("--decimal-mark <mark>", "for numbers such as 1,234").choices([".", ","]))
    .option("--allow-missing-columns", "fill a short row with nulls")
    .option("--ignore-excess-columns", "cut a long row");
}

function addServerFlags(command: Command): void {
  command
    .optionsGroup("Server:")
    .option("--server <url>", "use this server and its files, rather than one in this process", notEmpty)
    .option("--token <token>", "its token (default: TRANSEPT_TOKEN)")
    .addOption(
      new Option("--workers <count>", "threads in the pool").argParser(wholeNumber(1, 1024)).conflicts("server"),
    )
    .addOption(
      new Option("--max-memory <size>", "the memory budget, such as 4GiB").argParser(memorySize).conflicts("server"),
    );
}

/** Adds what every command that reads a table has, after its own flags. */
function finish(command: Command, examples: readonly string[]): void {
  const rowSteps: RowStep[] = [];
  command.argument("<input>", "Parquet (a file or directory), CSV, Arrow, - for standard input, or a published name");
  addRowFlags(command, rowSteps);
  addOutputFlags(command);
  if (command.name() !== "schema")
    command.addOption(new Option("--follow", "keep showing a live table as it changes").conflicts("out"));
  addCsvFlags(command);
  addServerFlags(command);
  command.addHelpText("after", `\nExamples:\n${examples.map((example) => `  ${example}`).join("\n")}`);
  command.action(async (input: string, flags) => {
    const problem = checkOutput(flags);
    if (problem !== undefined) command.error(`error: ${problem}`);
    // This is run.ts, as scripts/bundle.mjs joins it.
    const { runTableCommand } = await import("#table-command");
    await runTableCommand(command.name(), input, { ...flags, rowSteps });
  });
}

function aggOption(): Option {
  const description = `[NAME=]KIND[:ARG][:COLUMN], repeatable (default: count). KIND is one of ${KIND_FORMS.join(", ")}`;
  return new Option("--agg <aggregate>", description).argParser(repeated(parseAggFlag));
}

export function addTableCommands(program: Command): void {
  const transpose = program
    .command("transpose")
    .description("make a row for each row key, and a column for each column key")
    .requiredOption("--rows <columns>", "the row keys", texts)
    .requiredOption("--cols <columns>", "the column keys", texts)
    .addOption(aggOption())
    .option("--fill <value>", "for cells that have no rows (default: null)")
    .option("--sort-columns", "order the columns by their keys, rather than as they first appear");
  finish(transpose, [
    "transept transpose flights.parquet --rows origin --cols destination --agg avg:delay",
    "transept transpose sales.csv --rows region --cols year --agg sum:price --fill 0 --sort-columns",
  ]);
  const aggregate = program
    .command("agg")
    .description("aggregate the rows of each key")
    .option("--by <columns>", "the keys (default: none, for one row in all)", texts)
    .addOption(aggOption());
  finish(aggregate, [
    "transept agg sales.csv --by region,year --agg count --agg Total=sum:price --agg P95=pct:0.95:price",
    "transept agg flights.parquet --by origin --sort Count:desc --head 10",
  ]);
  finish(program.command("cat").description("print or convert a table"), [
    "transept cat trades/ --where 'Price > 100' --update 'Value = Price * Size' --out big/ --partition-by Sym",
    "gunzip -c sales.csv.gz | transept cat - --out sales.parquet",
    "transept cat trades --server grpc://127.0.0.1:10000 --head 5 --format json",
    "transept cat volume_by_exchange --server grpc://127.0.0.1:10000 --follow",
  ]);
  finish(program.command("schema").description("list a table's columns and their types"), ["transept schema trades/"]);
}
