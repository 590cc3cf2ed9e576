import { tableFromIPC } from "apache-arrow";
import { expect, test } from "vitest";
import { embeddedDatabase } from "../../support/servers.js";
import { expectWritten, WRITTEN, WRITTEN_CASES } from "../../support/written.js";

const db = await embeddedDatabase();

async function asArrowFile(path: string) {
  const pieces: Uint8Array[] = [];
  for await (const piece of db.readFile(WRITTEN + path).fetchFile("ARROW")) pieces.push(piece);
  return tableFromIPC(Buffer.concat(pieces));
}

for (const { path, answer } of WRITTEN_CASES) {
  test(path, async () => {
    if (!answer.error) return expectWritten(await asArrowFile(path), answer);
    const error = await asArrowFile(path).catch((caught) => caught);
    for (const word of answer.error) expect(error.message).toContain(word);
    expect(error.code).not.toBe("INTERNAL");
  });
}
