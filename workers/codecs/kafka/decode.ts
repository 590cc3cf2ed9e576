/** From record batches to columns. */
import type { Column } from "../../columns/column.js";
import type { Field } from "../../columns/types.js";
import { defineKernel } from "../../kernels/kernel.js";
import { AvroReader } from "./avro.js";
import type { AvroFormat } from "./avro-types.js";
import { ColumnBuilder } from "./column-builder.js";
import { DEAD_LETTER_ENVELOPE, DEAD_LETTER_FIELDS, type EnvelopePart, envelopeColumn } from "./envelope.js";
import { type JsonField, JsonReader } from "./json.js";
import { Malformed, type PayloadReader } from "./payload.js";
import { batchEnd, type Run } from "./record-batches.js";
import { ABSENT, Records } from "./records.js";
import { simpleReader } from "./simple.js";

/** How a key or a value is written, and the columns that it gives. */
export type Format = { readonly fields: readonly Field[] } & (
  | { readonly kind: "ignored" | "simple" }
  | { readonly kind: "json"; readonly sources: readonly JsonField[] }
  | ({ readonly kind: "avro" } & AvroFormat)
);

export type Policy = "fail" | "skip" | "deadLetter";

/** The table's columns are those of the envelope, the key and the value, in that order. */
export interface Layout {
  readonly envelope: readonly EnvelopePart[];
  readonly key: Format;
  readonly value: Format;
  readonly policy: Policy;
  readonly checksCrcs: boolean;
}

export interface Rejection {
  readonly partition: number;
  readonly offset: number;
  /** A sentence, less its full stop. */
  readonly error: string;
  /** How many messages of the partition were rejected, of which this is the last. */
  readonly count: number;
}

export interface Decoded {
  readonly columns: readonly Column[];
  readonly size: number;
  /** One for each partition that had any. Under the policy `fail`, the rows end before the first. */
  readonly rejections: readonly Rejection[];
  readonly deadLetters: readonly Column[] | undefined;
  /** If there are any, the rest is of no use: get these schemas, and decode again. */
  readonly missingSchemas: readonly number[];
}

interface Task {
  readonly layout: Layout;
  readonly runs: readonly Run[];
  readonly receivedMillis: number;
}

function readerFor(format: Format, columns: readonly ColumnBuilder[]): PayloadReader | undefined {
  if (format.kind === "json") return new JsonReader(format.sources, columns);
  if (format.kind === "avro") return new AvroReader(format, columns);
  return format.kind === "simple" ? simpleReader(columns[0]) : undefined;
}

class Decoder {
  readonly #task: Task;
  readonly #capacity: number;
  readonly #columns: ColumnBuilder[];
  readonly #envelope: ReturnType<typeof envelopeColumn>[];
  readonly #key: PayloadReader | undefined;
  readonly #value: PayloadReader | undefined;
  readonly #rejections = new Map<number, Rejection>();
  #deadLetters: ColumnBuilder[] | undefined;
  #size = 0;
  #rejected = 0;

  constructor(task: Task) {
    const { envelope, key, value } = task.layout;
    this.#task = task;
    this.#capacity = task.runs.reduce((sum, run) => sum + run.messages, 0);
    this.#envelope = envelope.map(envelopeColumn);
    const [keys, values] = [this.#builders(key.fields), this.#builders(value.fields)];
    this.#columns = [...this.#builders(this.#envelope), ...keys, ...values];
    this.#key = readerFor(key, keys);
    this.#value = readerFor(value, values);
  }

  /** Says whether to go on. */
  readBatch(message: Records, from: number): boolean {
    const { bytes } = message;
    while (message.advance()) {
      if (message.offset < from) continue;
      const row = this.#size;
      let side = "key";
      try {
        if (message.keyStart !== ABSENT) this.#key?.read(bytes, message.keyStart, message.keyEnd, row);
        side = "value";
        if (message.valueStart !== ABSENT) this.#value?.read(bytes, message.valueStart, message.valueEnd, row);
      } catch (caught) {
        if (!(caught instanceof Malformed)) throw caught;
        this.#reject(message, side, caught);
        if (this.#task.layout.policy === "fail") return false;
        continue;
      }
      for (let at = 0; at < this.#envelope.length; at++)
        this.#envelope[at].write(this.#columns[at], row, message, this.#task.receivedMillis);
      this.#size++;
    }
    return true;
  }

  finish(): Decoded {
    const readers = [this.#key, this.#value];
    return {
      columns: this.#columns.map((column) => column.finish(this.#size)),
      size: this.#size,
      rejections: [...this.#rejections.values()],
      deadLetters: this.#deadLetters?.map((column) => column.finish(this.#rejected)),
      missingSchemas: readers.flatMap((reader) => (reader instanceof AvroReader ? [...reader.missingSchemas] : [])),
    };
  }

  #builders(fields: readonly Pick<Field, "type">[]): ColumnBuilder[] {
    return fields.map(({ type }) => new ColumnBuilder(type, this.#capacity));
  }

  #reject(message: Records, side: string, { field, reason }: Malformed): void {
    const { partition, offset, bytes } = message;
    for (const column of this.#columns) column.clear(this.#size);
    const where = field === null ? `The ${side}` : `The field ${JSON.stringify(field)} of the ${side}`;
    const error = `${where} is malformed: ${reason}`;
    this.#rejections.set(partition, {
      partition,
      offset,
      error,
      count: (this.#rejections.get(partition)?.count ?? 0) + 1,
    });
    const row = this.#rejected++;
    if (this.#task.layout.policy !== "deadLetter") return;
    this.#deadLetters ??= this.#builders(DEAD_LETTER_FIELDS);
    const letter = this.#deadLetters;
    for (const [at, part] of DEAD_LETTER_ENVELOPE.entries()) envelopeColumn(part).write(letter[at], row, message, 0);
    const payload = (start: number, end: number) => (start === ABSENT ? null : bytes.subarray(start, end));
    const cells = [
      payload(message.keyStart, message.keyEnd),
      payload(message.valueStart, message.valueEnd),
      field,
      error,
    ];
    for (const [at, cell] of cells.entries()) letter[DEAD_LETTER_ENVELOPE.length + at].setCell(row, cell);
  }
}

export const decodeMessagesKernel = defineKernel(import.meta.url, async function decodeMessages(task: Task) {
  const decoder = new Decoder(task);
  for (const run of task.runs) {
    const bytes = Buffer.from(run.bytes.buffer, run.bytes.byteOffset, run.bytes.length);
    for (let at = 0; at < bytes.length; at = batchEnd(bytes, at)) {
      const records = await Records.open(
        run.partition,
        bytes.subarray(at, batchEnd(bytes, at)),
        task.layout.checksCrcs,
      );
      if (!decoder.readBatch(records, run.from)) return decoder.finish();
    }
  }
  return decoder.finish();
});
