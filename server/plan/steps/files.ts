import { create } from "@bufbuild/protobuf";
import { invalid } from "../../../errors/transept-error.js";
import { type CsvOptions as CsvMessage, CsvOptionsSchema } from "../../../proto/gen/transept/v1/files_pb.js";
import { isNested, typeName } from "../../../workers/columns/types.js";
import { type CsvOptions, csvCharacter } from "../../io/csv/options.js";
import { type FileRequest, readFile } from "../../io/files/read.js";
import { openStorage } from "../../io/storage/open.js";
import { definedFields } from "../definition.js";
import type { StepDefinitions } from "../step.js";

function oneOf<Choice extends string>(text: string, choices: readonly Choice[], what: string): Choice | undefined {
  const chosen = choices.find((choice) => choice === text);
  if (chosen !== undefined || text === "") return chosen;
  throw invalid(`${JSON.stringify(text)} is no ${what}. Use ${choices.map((choice) => `"${choice}"`).join(" or ")}.`);
}

function csvOptions(message: CsvMessage): CsvOptions {
  const [delimiter, quote = '"'] = [csvCharacter(message.delimiter, "delimiter"), csvCharacter(message.quote, "quote")];
  if (delimiter === quote) throw invalid("The delimiter and the quote are the same character. Change one.");
  if (message.headless && message.headerRow) throw invalid("A headless file has no header row. Use skipRows instead.");
  const header = definedFields(message.header);
  const nested = header.find(({ type }) => isNested(type) || type.kind === "interval");
  if (nested !== undefined)
    throw invalid(`CSV cannot hold ${typeName(nested.type)}. Read column ${JSON.stringify(nested.name)} as a string.`);
  return {
    ...message,
    header,
    headerRow: message.headerRow,
    skipRows: Number(message.skipRows),
    numRows: message.numRows === undefined || message.numRows >= 2n ** 53n ? Infinity : Number(message.numRows),
    delimiter,
    quote,
    ignoreSurroundingSpaces: message.ignoreSurroundingSpaces ?? true,
    encoding: message.encoding || undefined,
    decimalMark: oneOf(message.decimalMark, [".", ","], "decimal mark"),
    dateOrder: oneOf(message.dateOrder.toUpperCase(), ["DMY", "MDY"], "date order"),
  };
}

export function csvRequest(message: CsvMessage | undefined): Pick<FileRequest, "csv" | "mustBeCsv"> {
  return { csv: csvOptions(message ?? create(CsvOptionsSchema)), mustBeCsv: message !== undefined };
}

export const FILE_STEPS: StepDefinitions<"readFile"> = {
  readFile: {
    inputs: [0, 0],
    async build({ path, csv, specialInstructions }, _, { engine, access }) {
      return readFile(
        { storage: await openStorage(path, access, specialInstructions), path, ...csvRequest(csv) },
        engine,
      );
    },
  },
};
