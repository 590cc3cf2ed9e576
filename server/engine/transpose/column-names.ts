/** The fields of a transpose's columns. A column's identity is its typed key, in its metadata; its name is a label. */
import { readCell } from "../../../workers/columns/cells.js";
import type { Column } from "../../../workers/columns/column.js";
import { type Field, typeName } from "../../../workers/columns/types.js";
import { javaText } from "../../../workers/formula/java-text.js";
import { isReservedWord } from "../../formula/reserved-words.js";
import { namesOf } from "../schema.js";
import type { TransposePlan } from "./plan.js";

/** Of the metadata's JSON, which can end up in users' files. */
const METADATA_VERSION = 1;

function legalName(text: string): string {
  const purged = text.replace(/[^\p{L}\p{M}\p{Nd}_$]/gu, "");
  return purged === "" || /^\p{Nd}/u.test(purged) || isReservedWord(purged) ? `column_${purged}` : purged;
}

/** Names columns one key after another, since a name depends on those before it. */
export class ColumnNamer {
  readonly #plan: TransposePlan;
  /** Each name in use, with the next suffix to try after it. */
  readonly #taken: Map<string, number>;

  constructor(plan: TransposePlan) {
    this.#plan = plan;
    this.#taken = new Map(namesOf(plan.rowKeys).map((name) => [name, 2]));
  }

  /** A field for each output, under the column key in this row of `keys`. */
  fieldsFor(keys: readonly Column[], row: number): Field[] {
    const { grouping, columnKeys, prefixesNames, kinds } = this.#plan;
    const cells = keys.map((key) => readCell(key, row));
    const label = cells.map((cell, at) => javaText(keys[at].type, cell)).join("_");
    // Minus zero is the same key as zero.
    const typed = columnKeys.map(({ name, type }, at) => ({
      name,
      type: typeName(type),
      value: cells[at] === null ? null : javaText(type, cells[at] === 0 ? 0 : cells[at]),
    }));
    const key = JSON.stringify({ version: METADATA_VERSION, keys: typed });
    return grouping.outputs.map(({ name, type }, at) => ({
      name: this.#free(legalName(prefixesNames ? `${name}_${label}` : label)),
      type,
      metadata: [
        ["transept.column_key", key],
        ["transept.aggregate", JSON.stringify({ version: METADATA_VERSION, name, kind: kinds[at] })],
      ],
    }));
  }

  #free(wanted: string): string {
    let name = wanted;
    for (let suffix = this.#taken.get(wanted) ?? 2; this.#taken.has(name); suffix++) {
      name = `${wanted}${suffix}`;
      this.#taken.set(wanted, suffix + 1);
    }
    this.#taken.set(name, 2);
    return name;
  }
}
