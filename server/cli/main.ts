#!/usr/bin/env node
/** Only what `--help` needs is loaded here. Each command imports the rest when it runs. */
import { Command, CommanderError } from "commander";
import { TranseptError } from "../../errors/transept-error.js";
import { VERSION } from "../../workers/version.js";
import { addServeCommand } from "./serve.js";
import { addTableCommands } from "./table-commands.js";

const EXAMPLES = `
Examples:
  transept transpose flights.parquet --rows origin --cols destination --agg avg:delay
  transept agg sales.csv --by region,year --agg count --agg Total=sum:price
  transept cat trades/ --where 'Price > 100' --out big.csv
  transept schema trades/
  transept serve --data-dir /data --table trades=trades/`;

const program = new Command("transept")
  .description("Aggregates, transposes and converts tables, or serves them live.")
  .version(VERSION)
  .addHelpText("after", EXAMPLES)
  .configureOutput({ outputError: (text, write) => write(text.replace(/^error/, "transept")) })
  .exitOverride();
addTableCommands(program);
addServeCommand(program);

try {
  await program.parseAsync();
} catch (caught) {
  if (caught instanceof CommanderError) process.exit(caught.exitCode === 0 ? 0 : 2);
  process.stderr.write(`transept: ${TranseptError.from(caught).message}\n`, () => process.exit(process.exitCode ?? 1));
}
