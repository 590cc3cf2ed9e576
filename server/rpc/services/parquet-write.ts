import { setTimeout as delay } from "node:timers/promises";
import { create } from "@bufbuild/protobuf";
import { invalid } from "../../../errors/transept-error.js";
import { UnsignedLongTarget } from "../../../proto/gen/transept/v1/parquet_columns_pb.js";
import {
  ParquetWriteService,
  type RowGroupInfo,
  type WriteOptions as WriteOptionsMessage,
  WriteOptionsSchema,
  type WriteProgress as WriteProgressMessage,
  WriteProgressSchema,
} from "../../../proto/gen/transept/v1/parquet_write_pb.js";
import type { Relation } from "../../engine/relation.js";
import type { WriteProgress } from "../../io/parquet/write/file-writer.js";
import type { RowGroupRule, WriteOptions } from "../../io/parquet/write/options.js";
import { openStorage } from "../../io/storage/open.js";
import { withClusterWriter } from "../../plan/cluster/write.js";
import { definedFields } from "../../plan/definition.js";
import { rowsToPartition } from "../../plan/partitions/views.js";
import { implement } from "../route.js";

const PROGRESS_MILLIS = 100;

function optionalNumber(value: bigint | undefined): number | undefined {
  return value === undefined ? undefined : Number(value);
}

function rowGroupRule({ maxGroups, maxRows, byGroups }: RowGroupInfo): RowGroupRule {
  if (maxGroups !== undefined && maxRows === undefined && byGroups.length === 0)
    return { maxGroups: Number(maxGroups) };
  if (maxGroups === undefined && byGroups.length > 0) return { by: byGroups, maxRows: optionalNumber(maxRows) };
  if (maxGroups === undefined && maxRows !== undefined) return { maxRows: Number(maxRows) };
  throw invalid("Row groups are cut in one way. Give their number, their most rows, or some columns to cut by.");
}

export function writeOptions(message: WriteOptionsMessage = create(WriteOptionsSchema)): WriteOptions {
  if (message.colInstructions.some(({ unsignedLongTarget }) => unsignedLongTarget !== UnsignedLongTarget.UNSPECIFIED))
    throw invalid("An unsigned long target is for reading. To write another type, give a table definition.");
  return {
    definition: message.tableDefinition.length > 0 ? definedFields(message.tableDefinition) : undefined,
    columnInstructions: message.colInstructions,
    compressionCodecName: message.compressionCodecName,
    maxDictionaryKeys: optionalNumber(message.maxDictionaryKeys),
    maxDictionarySize: optionalNumber(message.maxDictionarySize),
    targetPageSize: optionalNumber(message.targetPageSize),
    generateMetadataFiles: message.generateMetadataFiles,
    indexColumns: message.indexColumns.map((index) => index.columns),
    rowGroups: message.rowGroupInfo && rowGroupRule(message.rowGroupInfo),
    specialInstructions: message.specialInstructions,
  };
}

/** Reports on a write every so often, and once more when it has succeeded. */
async function* reporting(
  write: (progress: WriteProgress) => Promise<void>,
): AsyncGenerator<{ progress: WriteProgressMessage }> {
  const progress: WriteProgress = { rows: 0, files: 0, bytes: 0 };
  const done = write(progress).then(() => true);
  try {
    for (let isDone = false; !isDone; ) {
      isDone = await Promise.race([done, delay(PROGRESS_MILLIS, false, { ref: false })]);
      const { rows, totalRows, files, bytes } = progress;
      const counts = { rows: BigInt(rows), files: BigInt(files), bytes: BigInt(bytes) };
      yield {
        progress: create(WriteProgressSchema, {
          ...counts,
          totalRows: totalRows === undefined ? undefined : BigInt(totalRows),
        }),
      };
    }
  } finally {
    // A cancelled write is still using its tables while it puts things back.
    await done.catch(() => undefined);
  }
}

// The writer is loaded on first use, to keep it out of the server's start-up.
export const PARQUET_WRITE_ROUTES = implement(ParquetWriteService, {
  writeParquet: ({ plans, paths, options }, { evaluation, engine, access }) =>
    reporting(async (progress) => {
      const { writeFiles } = await import("../../io/parquet/write/write.js");
      const relations: Relation[] = [];
      for (const plan of plans) relations.push(await evaluation.run(plan));
      await writeFiles(relations, paths, writeOptions(options), { engine, access, progress });
    }),

  writePartitioned: (request, { evaluation, engine, access }) =>
    reporting(async (progress) => {
      const { writePartitioned } = await import("../../io/parquet/write/write.js");
      const { plan, destinationDir, partitionBy, baseName, options } = request;
      const keyed = await rowsToPartition(await evaluation.runAny(plan), partitionBy, evaluation.planner);
      const rows = withClusterWriter(keyed, request, engine);
      const destination = { directory: destinationDir, baseName };
      await writePartitioned(rows, destination, writeOptions(options), { engine, access, progress });
    }),

  async deleteParquet({ path, specialInstructions }, { engine, access }) {
    const { deleteTable } = await import("../../io/parquet/write/delete.js");
    await deleteTable(path, await openStorage(path, access, specialInstructions), engine);
    return {};
  },
});
