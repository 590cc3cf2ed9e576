/** Reads and writes Arrow IPC with apache-arrow, stepping round what that library gets wrong. */
import {
  Table as ArrowTable,
  AsyncByteQueue,
  type RecordBatch,
  RecordBatchReader,
  RecordBatchStreamWriter,
  Schema,
} from "apache-arrow";
import { TranseptError } from "../errors/transept-error.js";

/**
 * apache-arrow merges each batch's fields into the schema by name. That takes minutes for a very wide table, and
 * mixes up the types of columns that share a name. With the schema's own fields there is nothing to merge.
 */
function skipSelfMerge(schema: Schema): void {
  const assign: Schema["assign"] = (...given: unknown[]) => {
    const [fields] = given;
    const areOwn = Array.isArray(fields) && fields.every((field, index) => field === schema.fields[index]);
    return areOwn ? schema : Reflect.apply(Schema.prototype.assign, schema, given);
  };
  Object.defineProperty(schema, "assign", { value: assign });
}

/** A piece may lie anywhere in its message, and the library fails on a union's description unless that is aligned. */
function aligned(piece: Uint8Array): Uint8Array {
  return piece.byteOffset % 8 === 0 ? piece : new Uint8Array(piece);
}

async function* eachAligned(pieces: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  for await (const piece of pieces) yield aligned(piece);
}

function explained(caught: unknown): unknown {
  const type = caught instanceof Error ? /^Unrecognized type: "(\w+)"/.exec(caught.message)?.[1] : undefined;
  if (type === undefined) return caught;
  return new TranseptError(
    "UNIMPLEMENTED",
    `A column has the Arrow type ${type}, which the apache-arrow library cannot represent. Drop that column, or read the table with an Arrow Flight client.`,
    { cause: caught },
  );
}

/** A table as an IPC stream. The library's own way of joining the parts loses an array that two columns share. */
export function writeArrowTable(table: ArrowTable): Uint8Array {
  const parts: Uint8Array[] = [];
  const sink = Object.assign(new AsyncByteQueue(), { write: (part: Uint8Array) => parts.push(part) });
  new RecordBatchStreamWriter().reset(sink).writeAll(table);
  const ipc = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    ipc.set(part, at);
    at += part.length;
  }
  return ipc;
}

/** The table in an IPC stream that has arrived whole. */
export function readArrowTable(ipc: Uint8Array[]): ArrowTable {
  try {
    const reader = RecordBatchReader.from(ipc.map(aligned)).open();
    const { schema } = reader;
    skipSelfMerge(schema);
    return new ArrowTable(schema, reader.readAll());
  } catch (caught) {
    throw explained(caught);
  }
}

/** The batches of an IPC stream, as they arrive. */
export async function* readArrowBatches(ipc: AsyncGenerator<Uint8Array>): AsyncGenerator<RecordBatch> {
  try {
    const reader = await (await RecordBatchReader.from(eachAligned(ipc))).open();
    skipSelfMerge(reader.schema);
    yield* reader;
  } catch (caught) {
    throw explained(caught);
  } finally {
    await ipc.return(undefined);
  }
}
