import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";

/** A directory for one test file, which goes when its tests end. */
export function scratchDirectory() {
  const path = mkdtempSync(join(tmpdir(), "transept-"));
  afterAll(() => rmSync(path, { recursive: true, force: true }));
  let files = 0;
  return {
    path,
    /** Writes a file, and gives its path. */
    file(content: string | Uint8Array, name = `${files++}.csv`): string {
      writeFileSync(join(path, name), content);
      return join(path, name);
    },
  };
}
