import { TranseptError } from "../../../../errors/transept-error.js";

/** The decoders throw plain errors, each a clause about what is amiss. This names the file, and the way out. */
export function unreadable(path: string, caught: unknown, column?: string): TranseptError {
  const place = `${column === undefined ? "" : `the column ${JSON.stringify(column)} of `}${JSON.stringify(path)}`;
  if (caught instanceof TranseptError && caught.code !== "DATA_LOSS")
    return new TranseptError(caught.code, `Cannot read ${place}. ${caught.message}`, { cause: caught });
  const reason = (caught instanceof Error ? caught.message : String(caught)).split("\n")[0].replace(/\.$/, "");
  return new TranseptError(
    "DATA_LOSS",
    `Cannot read ${place}: ${reason}. The file is cut short, damaged or not Parquet. Copy or write it again.`,
    { cause: caught },
  );
}
