import { randomUUID } from "node:crypto";
import { invalid } from "../../../../errors/transept-error.js";

const TOKENS = /\{(uuid|i|partitions)\}/g;

/** The name of the file that is number `index` in a partition, whose directories are given. */
export function fileName(baseName: string, directories: readonly string[], index: number): string {
  const values = { uuid: randomUUID(), i: String(index), partitions: directories.join("_") };
  const name = baseName.replace(TOKENS, (_, token: keyof typeof values) => values[token]);
  const quoted = JSON.stringify(baseName);
  if (name === "" || /[/\\\p{Cc}]/u.test(name))
    throw invalid(`The base name ${quoted} is not a file's name. Give one without slashes or control characters.`);
  if (/^[._]/.test(name))
    throw invalid(
      `Readers would pass over ${JSON.stringify(name)}. Start the base name with something other than "${name[0]}".`,
    );
  if (index > 0 && !/\{(uuid|i)\}/.test(baseName)) {
    throw invalid(
      `Several tables have the key ${directories.join("/")}, and the base name ${quoted} gives them one file. Put {uuid} or {i} in it.`,
    );
  }
  return name.endsWith(".parquet") ? name : `${name}.parquet`;
}
