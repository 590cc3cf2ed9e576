import { invalid } from "../../../errors/transept-error.js";
import type { Access } from "../access.js";
import { LocalStorage } from "./local.js";
import type { S3Instructions } from "./s3-instructions.js";
import { isUrl, type Storage } from "./storage.js";

/** The storage that holds a path, and every path under it. */
export async function openStorage(path: string, access: Access, instructions?: S3Instructions): Promise<Storage> {
  if (/^s3:\/\//i.test(path)) {
    const { S3Storage } = await import("./s3.js");
    return new S3Storage(instructions ?? {}, access);
  }
  if (isUrl(path)) throw invalid(`Cannot reach ${path.split(":")[0]}:// addresses. Give a path or an s3:// address.`);
  if (instructions !== undefined)
    throw invalid(`${JSON.stringify(path)} is not an s3:// address, so it takes no special instructions.`);
  return new LocalStorage(access);
}
