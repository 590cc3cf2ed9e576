import fc from "fast-check";
import { expect, test } from "vitest";
import { taperedShareSizes } from "../../../../dist/server/plan/cluster/share-sizes.js";

const MOST = 1 << 24;

test("the last shares are a third of the first", () => {
  expect(taperedShareSizes(1800, 2)).toEqual([300, 300, 300, 300, 200, 200, 100, 100]);
});

test("shares take every row, fit in a node, never grow, and are no more than they must be", () => {
  const rows = fc.oneof(fc.nat(1000), fc.nat(2e9));
  const property = fc.property(rows, fc.integer({ min: 1, max: 40 }), (rows, slots) => {
    const sizes = taperedShareSizes(rows, slots);
    expect(sizes.reduce((sum, size) => sum + size)).toBe(Math.ceil(rows / slots) * slots);
    expect(sizes[0]).toBeLessThanOrEqual(MOST);
    expect(sizes).toEqual(sizes.toSorted((one, other) => other - one));
    expect(sizes.length).toBeLessThanOrEqual(Math.max(4 * slots, rows / MOST + slots));
  });
  fc.assert(property, { seed: 7, numRuns: 300 });
});
