import { invalid } from "../../../errors/transept-error.js";
import type { Access } from "../access.js";
import { LocalStorage } from "./local.js";
import type { S3Instructions } from "./s3-instructions.js";
import type { Storage } from "./storage.js";

/** The storage that holds a path, and every path under it. */
export async function openStorage(path: string, access: Access, instructions?: S3Instructions): Promise<Storage> {
  const scheme = /^([a-z][a-z0-9+.-]*):\/\//i.exec(path)?.[1];
  if (scheme !== undefined) throw invalid(`Cannot reach ${scheme}:// addresses. Name a file or a directory.`);
  if (instructions !== undefined)
    throw invalid(`${JSON.stringify(path)} is not an s3:// address, so it takes no special instructions.`);
  return new LocalStorage(access);
}
