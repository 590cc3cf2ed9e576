import { expect, test } from "vitest";
import { KnownFooters } from "../../../server/io/parquet/read/known-footers.js";

const file = (path, version = "1") => ({ path, version });
/** Five entries for each row group, and five for the schema. */
const footerOf = (groups) => ({ columns: Array(5), rowGroups: Array(groups).fill({ chunks: Array(5) }) });

test("a footer serves only the same version of its file, read in the same way", () => {
  const [known, footer] = [new KnownFooters(), footerOf(1)];
  known.keep(file("a"), false, footer);
  known.keep(file("unversioned", ""), false, footer);
  expect(known.find(file("a"), false)).toBe(footer);
  expect(known.find(file("a", "2"), false)).toBeUndefined();
  expect(known.find(file("a"), true)).toBeUndefined();
  expect(known.find(file("unversioned", ""), false)).toBeUndefined();
});

test("the footers that were used least recently make room", () => {
  const known = new KnownFooters(30);
  const kept = () => [..."abcde"].filter((path) => known.find(file(path), false)).join("");
  for (const path of "abcaad") known.keep(file(path), false, footerOf(1));
  expect(kept()).toBe("acd");
  known.keep(file("e"), false, footerOf(100));
  expect(kept()).toBe("e");
  for (const path of "abc") known.keep(file(path), false, footerOf(1));
  expect(kept()).toBe("abc");
});
