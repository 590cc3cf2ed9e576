import { invalid } from "../../../errors/transept-error.js";
import { type ColumnInstruction, UnsignedLongTarget } from "../../../proto/gen/transept/v1/parquet_columns_pb.js";
import { ParquetFileLayout } from "../../../proto/gen/transept/v1/parquet_read_pb.js";
import { Rehearsal } from "../../engine/rehearsal.js";
import type { ReadInstruction, ReadOptions } from "../../io/parquet/read/options.js";
import { openStorage } from "../../io/storage/open.js";
import { clusterOf } from "../cluster/cluster.js";
import { readOnCluster, refuseLiveOnCluster } from "../cluster/sources.js";
import { definedFields } from "../definition.js";
import type { StepDefinitions } from "../step.js";

/** The name of an enum's value, unless it is unspecified. */
function nameIn<Name>(names: Readonly<Record<number, string>>, value: number, what: string): Name | undefined {
  if (!(value in names)) throw invalid(`${value} is no ${what}. Use one of those in the protocol.`);
  return value === 0 ? undefined : (names[value] as Name);
}

function readInstructions(messages: readonly ColumnInstruction[]): ReadInstruction[] {
  return messages.map(({ parquetColumnName: stored, columnName, unsignedLongTarget, codecName, codecArgs }, at) => {
    if (stored === "") throw invalid(`Column instruction ${at + 1} needs the column's name in the Parquet file.`);
    if (messages.findIndex((other) => other.parquetColumnName === stored) < at)
      throw invalid(`Two column instructions name ${JSON.stringify(stored)}. Make them one.`);
    const unsignedTarget = nameIn<ReadInstruction["unsignedTarget"]>(
      UnsignedLongTarget,
      unsignedLongTarget,
      "unsigned long target",
    );
    if (codecName === "" && codecArgs !== "")
      throw invalid(`Column instruction ${at + 1} has arguments for a codec, but no codec's name.`);
    const codec = codecName === "" ? undefined : { name: codecName, args: codecArgs };
    return { stored, name: columnName || stored, unsignedTarget, codec };
  });
}

export const PARQUET_READ_STEPS: StepDefinitions<"readParquet"> = {
  readParquet: {
    inputs: [0, 0],
    async build(op, _, { engine, access, workspace, own, afterwards }) {
      const cluster = engine instanceof Rehearsal ? undefined : clusterOf(workspace.session);
      const options: ReadOptions = {
        layout: nameIn(ParquetFileLayout, op.fileLayout, "file layout"),
        instructions: readInstructions(op.colInstructions),
        definition: op.tableDefinition.length === 0 ? undefined : definedFields(op.tableDefinition),
        isLegacy: op.isLegacyParquet,
        knownFooters: cluster?.footers,
      };
      const storage = await openStorage(op.path, access, op.specialInstructions);
      if (op.isRefreshing) {
        refuseLiveOnCluster(workspace.session);
        const { followParquet } = await import("../../io/parquet/read/refreshing.js");
        const feed = await followParquet(storage, op.path, options, engine);
        afterwards(feed.start);
        return own(feed.table);
      }
      const { scanParquet } = await import("../../io/parquet/read/open.js");
      const scan = await scanParquet(storage, op.path, options, engine);
      // So that it is reported even if every row group is skipped.
      if (engine instanceof Rehearsal) engine.notesOn(scan);
      return cluster === undefined ? scan : readOnCluster(scan, op, cluster);
    },
  },
};
