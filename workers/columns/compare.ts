/**
 * The one order of values: null, then -Infinity up to Infinity, then NaN. Zero ties with minus zero, strings go by
 * UTF-16 code unit, and lists item by item. Keys are equal exactly where they tie.
 */
import { type BytesDictionary, compareEntries } from "./bytes-dictionary.js";
import { type Column, type ListDictionary, lanesOf, type StructDictionary } from "./column.js";

/** Negative, zero or positive, as the first row comes before, ties with or comes after the second. */
export type Comparator = (a: number, b: number) => number;

function compareLists(left: Column, right: Column): Comparator {
  const [listsA, listsB] = [left.dictionary as ListDictionary, right.dictionary as ListDictionary];
  const [codesA, codesB] = [left.values as Int32Array, right.values as Int32Array];
  const compareItems = valueComparator(listsA.items, listsB.items);
  return (a, b) => {
    const [startA, startB] = [listsA.offsets[codesA[a]], listsB.offsets[codesB[b]]];
    const lengthA = listsA.offsets[codesA[a] + 1] - startA;
    const lengthB = listsB.offsets[codesB[b] + 1] - startB;
    for (let at = 0; at < lengthA && at < lengthB; at++) {
      const order = compareItems(startA + at, startB + at);
      if (order !== 0) return order;
    }
    return lengthA - lengthB;
  };
}

function compareStructs(left: Column, right: Column): Comparator {
  const { children } = right.dictionary as StructDictionary;
  const compare = inTurn(
    (left.dictionary as StructDictionary).children.map((child, at) => valueComparator(child, children[at])),
  );
  return (a, b) => compare(left.values[a] as number, right.values[b] as number);
}

function compareWords(left: Int32Array, right: Int32Array, lanes: number): Comparator {
  return (a, b) => {
    let order = left[(a + 1) * lanes - 1] - right[(b + 1) * lanes - 1];
    for (let lane = lanes - 2; order === 0 && lane >= 0; lane--) {
      order = (left[a * lanes + lane] >>> 0) - (right[b * lanes + lane] >>> 0);
    }
    return order;
  };
}

function comparePresent(left: Column, right: Column): Comparator {
  const { values: valuesA, dictionary, type } = left;
  const { values: valuesB } = right;
  if (dictionary?.kind === "list") return compareLists(left, right);
  if (dictionary?.kind === "struct") return compareStructs(left, right);
  if (dictionary !== null) {
    const other = right.dictionary as BytesDictionary;
    const asText = type.kind === "string";
    return (a, b) => compareEntries(dictionary, valuesA[a] as number, other, valuesB[b] as number, asText);
  }
  if (lanesOf(type) > 1) return compareWords(valuesA as Int32Array, valuesB as Int32Array, lanesOf(type));
  if (valuesA instanceof BigInt64Array || valuesA instanceof BigUint64Array) {
    return (a, b) => (valuesA[a] < valuesB[b] ? -1 : valuesA[a] > valuesB[b] ? 1 : 0);
  }
  return (a, b) => {
    const x = valuesA[a];
    const y = valuesB[b] as number;
    return x < y ? -1 : x > y ? 1 : x === y ? 0 : Number(Number.isNaN(x)) - Number(Number.isNaN(y));
  };
}

/** Compares a row of `left` with a row of `right`, which has the same type. */
export function valueComparator(left: Column, right: Column = left): Comparator {
  const compare = comparePresent(left, right);
  const [validA, validB] = [left.validity, right.validity];
  if (validA === null && validB === null) return compare;
  return (a, b) => {
    const hasA = validA === null ? 1 : validA[a];
    const hasB = validB === null ? 1 : validB[b];
    return hasA & hasB ? compare(a, b) : hasA - hasB;
  };
}

/** The first comparator that tells two rows apart decides. */
export function inTurn(comparators: readonly Comparator[]): Comparator {
  if (comparators.length === 1) return comparators[0];
  return (a, b) => {
    for (const compare of comparators) {
      const order = compare(a, b);
      if (order !== 0) return order;
    }
    return 0;
  };
}
