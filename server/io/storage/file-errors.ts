import { type ErrorCode, TranseptError } from "../../../errors/transept-error.js";

const CAUSES: Readonly<Record<string, readonly [ErrorCode, string]>> = {
  ENOENT: ["NOT_FOUND", "it is not there. Check the path"],
  EACCES: ["PERMISSION_DENIED", "the server's user has no permission. Change the permissions, or use another path"],
  EPERM: ["PERMISSION_DENIED", "the system does not permit it. Use another path"],
  EROFS: ["PERMISSION_DENIED", "the file system is read-only. Use another path"],
  ENOSPC: ["RESOURCE_EXHAUSTED", "the disk is full. Free some space, or use another disk"],
  EDQUOT: ["RESOURCE_EXHAUSTED", "the disk quota is used up. Free some space, or use another disk"],
  EFBIG: ["RESOURCE_EXHAUSTED", "the file is larger than the system allows. Write several smaller ones"],
  EIO: ["DATA_LOSS", "the disk reported an error. Check the disk"],
  EMFILE: ["RESOURCE_EXHAUSTED", "the server has too many files open. Raise its limit with ulimit -n"],
  ENAMETOOLONG: ["INVALID_ARGUMENT", "a name in it is too long for the file system. Use a shorter one"],
  ENOTDIR: ["INVALID_ARGUMENT", "a file stands where it needs a directory. Use another path"],
  EEXIST: ["INVALID_ARGUMENT", "a file stands where it needs a directory. Use another path"],
  EISDIR: ["INVALID_ARGUMENT", "it is a directory. Name a file"],
  ELOOP: ["INVALID_ARGUMENT", "its links lead in a circle. Mend them"],
};

export function systemCode(caught: unknown): string {
  return String((caught as NodeJS.ErrnoException | undefined)?.code);
}

export function isMissing(caught: unknown): boolean {
  return ["ENOENT", "ENOTDIR"].includes(systemCode(caught));
}

/** A failure of the file system in the user's terms: their path, never the server's own or a temporary one. */
export function fileError(caught: unknown, verb: string, path: string): TranseptError {
  const known = CAUSES[systemCode(caught)];
  if (known === undefined) return TranseptError.from(caught);
  return new TranseptError(known[0], `Cannot ${verb} ${JSON.stringify(path)}: ${known[1]}.`, { cause: caught });
}
