/** Which names in a directory belong to a Parquet table. */

export const METADATA = "_metadata";
export const COMMON_METADATA = "_common_metadata";

/** Whether a reader of a directory passes over this entry of it. */
export function isPassedOver(name: string, kind: "file" | "directory"): boolean {
  const isHidden = name.startsWith("_") || name.startsWith(".");
  return kind === "file" ? isHidden || !name.endsWith(".parquet") : isHidden && !name.includes("=");
}
