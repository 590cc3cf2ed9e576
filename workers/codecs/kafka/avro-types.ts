/** Avro schemas as plain data, which the server makes and the pool follows. */
import type { DataType } from "../../columns/types.js";

type Primitive = "boolean" | "int" | "long" | "float" | "double" | "bytes" | "string";

/** `type` is what its values mean, which for a logical type is not how they are written. */
export type AvroLeaf = { readonly type: DataType } & (
  | { readonly kind: Primitive }
  | { readonly kind: "fixed"; readonly size: number }
  | { readonly kind: "enum"; readonly symbols: readonly string[] }
);

export interface AvroField {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly schema: AvroSchema;
  /** Its default, in Avro's encoding. */
  readonly fallback?: Uint8Array;
}

export type AvroRecord = { readonly kind: "record"; readonly fields: AvroField[] };

/** How a message was written. A record may contain itself. */
export type AvroSchema =
  | AvroLeaf
  | AvroRecord
  | { readonly kind: "null" }
  | { readonly kind: "array" | "map"; readonly items: AvroSchema }
  | { readonly kind: "union"; readonly branches: readonly AvroSchema[] };

/** What the table wants of a value. It follows the table's own schema, which a message's may have evolved from. */
export interface Wanted {
  /** The field's name, after those of the records around it. */
  readonly path: string;
  /** Absent for a record whose fields are columns of their own. */
  readonly type?: DataType;
  /** Absent inside a list. */
  readonly column?: number;
  /** Of an array, or of a map, its values. */
  readonly items?: Wanted;
  readonly isMap?: boolean;
  readonly fields?: readonly (AvroField & { readonly wanted: Wanted })[];
}

export interface AvroFormat {
  readonly wanted: Wanted;
  /** The one schema of all messages. Or else each starts with its schema's id, which is null here if none has it. */
  readonly writers: AvroSchema | ReadonlyMap<number, AvroSchema | null>;
}
