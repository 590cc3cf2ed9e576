/**
 * Avro's binary encoding. avsc reads the schemas, but its decoder rounds longs, and believes the length that an array
 * claims, so one bad message could stall a thread.
 */
import type { Cell } from "../../columns/cells.js";
import { type DataType, sameType, typeName } from "../../columns/types.js";
import type { AvroFormat, AvroLeaf, AvroRecord, AvroSchema, Wanted } from "./avro-types.js";
import type { ColumnBuilder } from "./column-builder.js";
import { Malformed, type PayloadReader, requireUtf8 } from "./payload.js";

/** A zero, and the schema's id. */
const FRAME_BYTES = 5;
const MOST_DEPTH = 500;
/** An item takes at least a byte, unless it is a null or an empty record. */
const MOST_EMPTY_ITEMS = 1 << 16;

/** The types that each may be read as, besides its own. */
const PROMOTIONS: Partial<Record<DataType["kind"], readonly DataType["kind"][]>> = {
  int32: ["int64", "float32", "float64"],
  int64: ["float32", "float64"],
  float32: ["float64"],
  string: ["binary"],
  binary: ["string"],
};

/** For each field of a written record, its place among the wanted ones or -1; and the wanted ones that it lacks. */
interface Pairing {
  readonly places: readonly number[];
  readonly absent: readonly number[];
}

function pair({ fields }: AvroRecord, wanted: NonNullable<Wanted["fields"]>): Pairing {
  const places = fields.map(({ name, aliases }) => {
    const same = wanted.findIndex((field) => field.name === name);
    return same >= 0 ? same : wanted.findIndex((field) => field.aliases.includes(name) || aliases.includes(field.name));
  });
  return { places, absent: [...wanted.keys()].filter((place) => !places.includes(place)) };
}

export class AvroReader implements PayloadReader {
  /** The ids of schemas that messages named, and that it was not given. Those messages count as malformed. */
  readonly missingSchemas = new Set<number>();
  readonly #format: AvroFormat;
  readonly #columns: readonly ColumnBuilder[];
  readonly #pairings = new Map<Wanted, Map<AvroRecord, Pairing>>();
  #bytes: Buffer = Buffer.alloc(0);
  #at = 0;
  #end = 0;
  #row = 0;
  #itemsLeft = 0;
  #field: string | null = null;

  constructor(format: AvroFormat, columns: readonly ColumnBuilder[]) {
    this.#format = format;
    this.#columns = columns;
  }

  read(bytes: Buffer, start: number, end: number, row: number): void {
    [this.#bytes, this.#at, this.#end, this.#row, this.#field] = [bytes, start, end, row, null];
    this.#itemsLeft = end - start + MOST_EMPTY_ITEMS;
    this.#value(this.#writer(), this.#format.wanted, 0);
    if (this.#at === end) return;
    const isFramed = bytes[start] === 0 && "kind" in this.#format.writers;
    const hint = isFramed ? ". If it starts with a schema's id, set schema.registry.url" : "";
    throw new Malformed(`${end - this.#at} bytes are left after its Avro value${hint}`);
  }

  #writer(): AvroSchema {
    const { writers } = this.#format;
    if ("kind" in writers) return writers;
    if (this.#end - this.#at < FRAME_BYTES || this.#bytes[this.#at] !== 0)
      throw new Malformed("it does not start with the id of a schema in the registry");
    const id = this.#bytes.readInt32BE(this.#pass(FRAME_BYTES) + 1);
    const writer = writers.get(id);
    if (writer === undefined) this.missingSchemas.add(id);
    if (!writer) throw new Malformed(`the registry has no Avro schema with the id ${id}`);
    return writer;
  }

  #malformed(why: string): Malformed {
    return new Malformed(`it does not fit its Avro schema (${why})`, this.#field);
  }

  /** Moves past some bytes, and gives the position of the first. */
  #pass(length: number): number {
    if (length < 0 || length > this.#end - this.#at) throw this.#malformed("it is cut short");
    this.#at += length;
    return this.#at - length;
  }

  /** A bigint only where a number may not hold it. */
  #long(): number | bigint {
    let zigzag = 0;
    for (let scale = 1; scale < 2 ** 49; scale *= 128) {
      const byte = this.#bytes[this.#pass(1)];
      zigzag += (byte & 0x7f) * scale;
      if (byte < 0x80) return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
    }
    let wide = BigInt(zigzag);
    for (let shift = 49n; shift < 64n; shift += 7n) {
      const byte = this.#bytes[this.#pass(1)];
      wide |= BigInt(byte & 0x7f) << shift;
      if (byte < 0x80 && wide >> 64n === 0n) return (wide >> 1n) ^ -(wide & 1n);
    }
    throw this.#malformed("a number is too long");
  }

  #int(): number {
    const value = Number(this.#long());
    if ((value | 0) !== value) throw this.#malformed("a number is too large");
    return value;
  }

  #oneOf<Choice>(choices: readonly Choice[]): Choice {
    const index = this.#int();
    if (index < 0 || index >= choices.length) throw this.#malformed(`it picks choice ${index} of ${choices.length}`);
    return choices[index];
  }

  #slice(length: number): Buffer {
    return this.#bytes.subarray(this.#pass(length), this.#at);
  }

  /** Reads a value, and sets its column if it has one. One that is not wanted is passed over. */
  #value(schema: AvroSchema, wanted: Wanted | undefined, depth: number): Cell {
    if (depth === MOST_DEPTH) throw this.#malformed(`it is nested more than ${MOST_DEPTH} deep`);
    if (wanted !== undefined) this.#field = wanted.path || null;
    if (schema.kind === "union") return this.#value(this.#oneOf(schema.branches), wanted, depth + 1);
    if (schema.kind === "null") return null;
    let cell: Cell;
    if (schema.kind === "record") cell = this.#record(schema, wanted, depth + 1);
    else if ("items" in schema) cell = this.#items(schema.items, schema.kind === "map", wanted, depth + 1);
    else cell = wanted === undefined ? this.#leaf(schema) : this.#converted(schema, wanted);
    if (wanted?.column !== undefined) this.#columns[wanted.column].setCell(this.#row, cell);
    return cell;
  }

  #mismatch(written: string, { type }: Wanted): Malformed {
    const column = type === undefined ? "a record" : typeName(type);
    return new Malformed(`its schema has ${written} where the table has ${column}`, this.#field);
  }

  #record(schema: AvroRecord, wanted: Wanted | undefined, depth: number): Cell {
    if (wanted === undefined) {
      for (const field of schema.fields) this.#value(field.schema, undefined, depth);
      return null;
    }
    const { fields } = wanted;
    if (fields === undefined) throw this.#mismatch("a record", wanted);
    const known = this.#pairings.get(wanted) ?? new Map<AvroRecord, Pairing>();
    if (!known.has(schema)) this.#pairings.set(wanted, known.set(schema, pair(schema, fields)));
    const { places, absent } = known.get(schema) as Pairing;
    const cells: Cell[] = fields.map(() => null);
    for (const [at, place] of places.entries()) {
      if (place < 0) this.#value(schema.fields[at].schema, undefined, depth);
      else cells[place] = this.#value(schema.fields[at].schema, fields[place].wanted, depth);
    }
    for (const place of absent) {
      const { fallback, ...field } = fields[place];
      if (fallback === undefined) continue;
      const message = [this.#bytes, this.#at, this.#end] as const;
      [this.#bytes, this.#at, this.#end] = [Buffer.from(fallback), 0, fallback.length];
      cells[place] = this.#value(field.schema, field.wanted, depth);
      [this.#bytes, this.#at, this.#end] = message;
    }
    return cells;
  }

  #items(items: AvroSchema, isMap: boolean, wanted: Wanted | undefined, depth: number): Cell {
    if (wanted !== undefined && (wanted.items === undefined || wanted.isMap !== isMap))
      throw this.#mismatch(isMap ? "a map" : "an array", wanted);
    const cells: Cell[] = [];
    for (let count = this.#int(); count !== 0; count = this.#int()) {
      // A negative count is followed by the block's size in bytes.
      if (count < 0) this.#long();
      this.#itemsLeft -= Math.abs(count);
      if (this.#itemsLeft < 0) throw this.#malformed("it claims more items than it has");
      for (let left = Math.abs(count); left > 0; left--) {
        const key = isMap ? this.#slice(this.#int()) : undefined;
        if (key !== undefined) requireUtf8(key, 0, key.length, this.#field);
        const item = this.#value(items, wanted?.items, depth);
        cells.push(key === undefined ? item : [key, item]);
      }
    }
    return cells;
  }

  #leaf(schema: AvroLeaf): Cell {
    switch (schema.kind) {
      case "boolean": {
        const byte = this.#bytes[this.#pass(1)];
        if (byte > 1) throw this.#malformed(`a boolean is ${byte}`);
        return byte === 1;
      }
      case "int":
        return this.#int();
      case "long":
        return this.#long();
      case "float":
        return this.#bytes.readFloatLE(this.#pass(4));
      case "double":
        return this.#bytes.readDoubleLE(this.#pass(8));
      case "enum":
        return this.#oneOf(schema.symbols);
      default:
        return this.#slice(schema.kind === "fixed" ? schema.size : this.#int());
    }
  }

  #converted(schema: AvroLeaf, wanted: Wanted): Cell {
    const [written, { type }] = [schema.type, wanted];
    if (type === undefined || !(sameType(written, type) || PROMOTIONS[written.kind]?.includes(type.kind)))
      throw this.#mismatch(typeName(written), wanted);
    const cell = this.#leaf(schema);
    if (Buffer.isBuffer(cell)) {
      if (type.kind === "string") requireUtf8(cell, 0, cell.length, this.#field);
      return type.kind === "decimal" ? this.#decimal(cell, type.precision) : cell;
    }
    if (type.kind === "float32" || type.kind === "float64") return Number(cell);
    return type.kind === "int64" || "unit" in type ? BigInt(cell as number | bigint) : cell;
  }

  #decimal(bytes: Buffer, precision: number): bigint {
    const unscaled = BigInt.asIntN(8 * bytes.length, BigInt(`0x0${bytes.toString("hex")}`));
    const limit = 10n ** BigInt(precision);
    if (unscaled >= limit || unscaled <= -limit) throw this.#malformed(`a decimal has more than ${precision} digits`);
    return unscaled;
  }
}
