/** The small live tables that a consumer keeps beside its rows. */
import type { Decoded } from "../../../workers/codecs/kafka/decode.js";
import { DEAD_LETTER_FIELDS, ENVELOPE } from "../../../workers/codecs/kafka/envelope.js";
import { type Cell, columnFromCells } from "../../../workers/columns/cells.js";
import type { Column } from "../../../workers/columns/column.js";
import { type Field, INT32, INT64, STRING } from "../../../workers/columns/types.js";
import type { Context } from "../../engine/context.js";
import { LiveTable } from "../../engine/live/live-table.js";
import { KeyedSource } from "../../engine/sources/keyed-source.js";
import type { QueuedSource } from "../../engine/sources/queued-source.js";
import { StreamSource } from "../../engine/sources/stream-source.js";

export const PARTITION_KEY: Field = { name: "Partition", type: INT32 };

const SKIPPED_FIELDS: readonly Field[] = [
  { name: ENVELOPE.partition.name, type: INT32 },
  { name: "Skipped", type: INT64 },
  { name: "LastOffset", type: INT64 },
  { name: "LastError", type: STRING },
];

/** The server takes a plain `KeyedSource` for an input table, which clients may change. */
function readOnly(source: QueuedSource) {
  const { fields, columns, retention, store } = source;
  return { fields, columns, retention, store, order: () => source.order(), tick: source.tick.bind(source) };
}

async function sideTable(source: QueuedSource, context: Context) {
  const table = await LiveTable.create([], context, () => readOnly(source));
  const add = async (columns: readonly Column[]): Promise<void> => {
    source.queue.push({ columns, size: columns[0].length });
    await table.requestTick();
    table.throwIfFailed();
  };
  const addCells = (rows: readonly (readonly Cell[])[]): Promise<void> =>
    add(
      source.fields.map(({ type }, at) =>
        columnFromCells(
          type,
          rows.map((row) => row[at]),
        ),
      ),
    );
  return { table, add, addCells };
}

export async function createSideTables(context: Context) {
  const partitions = await sideTable(new StreamSource([PARTITION_KEY], "append"), context);
  const skipped = await sideTable(new KeyedSource(SKIPPED_FIELDS, [0]), context);
  const deadLetters = await sideTable(new StreamSource(DEAD_LETTER_FIELDS, "append"), context);
  const counts = new Map<number, number>();
  return {
    tables: { partitions: partitions.table, skipped: skipped.table, deadLetters: deadLetters.table },

    addPartitions: (added: Iterable<number>) => partitions.addCells([...added].map((partition) => [partition])),

    async noteRejections({ rejections, deadLetters: letters }: Decoded): Promise<void> {
      if (letters !== undefined) await deadLetters.add(letters);
      const rows = rejections.map(({ partition, count, offset, error }) => {
        const total = (counts.get(partition) ?? 0) + count;
        counts.set(partition, total);
        return [partition, BigInt(total), BigInt(offset), error];
      });
      if (rows.length > 0) await skipped.addCells(rows);
    },
  };
}

export type SideTables = Awaited<ReturnType<typeof createSideTables>>;
