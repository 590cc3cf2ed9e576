/** Reading, cutting and ordering vectors. */
import { invalid } from "../../../errors/transept-error.js";
import { itemsOf, requireVectorLength, type Value, type Vector, Window } from "../values.js";

export function itemAt(vector: Vector, index: number): Value {
  return index >= 0 && index < vector.length ? (vector.at(index) as Value) : null;
}

export function subVector(vector: Vector, from: number, to: number): Vector {
  if (from > to || to - from >= 2 ** 32)
    throw invalid(`No vector runs from ${from} up to ${to}. Give an end that is at or a little after the start.`);
  return new Window((index) => itemAt(vector, index), from, to - from);
}

export function sharedLength(...vectors: Vector[]): number {
  const [{ length }] = vectors;
  const other = vectors.find((vector) => vector.length !== length);
  if (other === undefined) return length;
  throw invalid(`Vectors of ${length} and ${other.length} items cannot be paired. Give vectors of one length.`);
}

/** Null first and NaN last, as a sort has them. Lists go item by item. */
export function compareValues(a: Value, b: Value): number {
  if (a === null || b === null) return Number(a !== null) - Number(b !== null);
  if (typeof a !== "object" || typeof b !== "object")
    return a < b ? -1 : a > b ? 1 : Number(Number.isNaN(a)) - Number(Number.isNaN(b));
  for (let index = 0; index < a.length && index < b.length; index++) {
    const order = compareValues(a.at(index) as Value, b.at(index) as Value);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

export function sortItems(vector: Vector): Value[] {
  return itemsOf(vector).sort(compareValues);
}

export function sortItemsDescending(vector: Vector): Value[] {
  return sortItems(vector).reverse();
}

export function reverseItems(vector: Vector): Value[] {
  return itemsOf(vector).reverse();
}

export function distinctItems(vector: Vector): Value[] {
  return sortItems(vector).filter(
    (item, at, all) => item !== null && (at === 0 || compareValues(all[at - 1], item) !== 0),
  );
}

export function concatVectors(...vectors: Vector[]): Value[] {
  requireVectorLength(vectors.reduce((sum, vector) => sum + vector.length, 0));
  return vectors.flatMap(itemsOf);
}

export function hasItem(vector: Vector, value: Value): boolean {
  for (let index = 0; index < vector.length; index++)
    if (compareValues(vector.at(index) as Value, value) === 0) return true;
  return false;
}

export function joinItems(separator: string, vector: Vector): string {
  return itemsOf(vector).map(String).join(separator);
}
