import type { Table as ArrowTable, RecordBatch, Schema } from "apache-arrow";
import { TableService } from "../proto/gen/transept/v1/tables_pb.js";
import { Aggregation } from "./aggregation.js";
import { readArrowBatches, readArrowTable } from "./arrow.js";
import { type FetchFileOptions, type FileFormatName, fetchFile, type WriteFileOptions, writeFile } from "./files.js";
import { changeRows, type InputRows } from "./live/input-table.js";
import { Replica, type ReplicaOptions } from "./live/replica.js";
import { type SubscribeOptions, Subscription } from "./live/subscription.js";
import type { AggByOptions } from "./operations/aggregations.js";
import type { Derivable } from "./operations/derivable.js";
import { Retention } from "./operations/retention.js";
import {
  type WriteParquetOptions,
  type WritePartitionedOptions,
  writeFiles,
  writePartitioned,
} from "./parquet-write.js";
import { PartitionedTable, type PartitionOptions } from "./partitioned/partitioned-table.js";
import type { PlanNode, StepInit } from "./plan-node.js";
import { objectsFromArrow, type Row } from "./rows/objects.js";
import { type ShowOptions, tableText } from "./rows/show.js";
import { scopeMessage } from "./scope.js";
import { keepNode, schemaOfNode, snapshotNode } from "./table-calls.js";
import type { CallOptions } from "./transport.js";
import { type OneOrMany, toList } from "./values.js";

/** A table on the server, static or live. Its methods that return a table only build a plan; the rest run it. */
export class Table extends Retention<Table> {
  /** @internal */
  derive(step: StepInit, others: readonly Derivable<unknown>[] = []): Table {
    return new Table(this.node.followedBy(step, others));
  }

  /** @internal */
  derivePartitioned(step: StepInit, others: readonly Derivable<unknown>[] = []): PartitionedTable {
    return partitionedAt(this.node.followedBy(step, others));
  }

  /** A constituent for each distinct key, in the order in which they are first seen. */
  partitionBy(by: OneOrMany<string>, { dropKeys }: PartitionOptions = {}): PartitionedTable {
    return this.derivePartitioned({ op: { case: "partitionBy", value: { by: toList(by), dropKeys } } });
  }

  /** As `partitionBy`, with each constituent's aggregates in the outer table. */
  partitionedAggBy(aggs: OneOrMany<Aggregation>, by?: OneOrMany<string>, options: AggByOptions = {}): PartitionedTable {
    const aggBy = { aggs: Aggregation.messages(aggs), by: toList(by), preserveEmpty: options.preserveEmpty };
    return this.derivePartitioned(
      { op: { case: "partitionedAggBy", value: { aggBy } }, scope: scopeMessage(options) },
      toList(options.initialGroups),
    );
  }

  schema(options: CallOptions = {}): Promise<Schema> {
    return schemaOfNode(this.node, options);
  }

  async hasColumns(cols: OneOrMany<string>, options: CallOptions = {}): Promise<boolean> {
    const names = new Set((await this.schema(options)).names);
    return toList(cols).every((name) => names.has(name));
  }

  /** Which Parquet files, row groups and columns fetching the table would read, as text. It reads no rows. */
  async explain(options: CallOptions = {}): Promise<string> {
    const plan = await this.node.plan(options);
    return (await this.node.connection.call(TableService.method.explain, { plan }, options)).text;
  }

  /** The number of rows. */
  async size(options: CallOptions = {}): Promise<number> {
    const plan = await this.node.plan(options);
    return Number((await this.node.connection.call(TableService.method.count, { plan }, options)).rows);
  }

  async toArrow(options: CallOptions = {}): Promise<ArrowTable> {
    const pieces: Uint8Array[] = [];
    for await (const piece of this.#ipc(options)) pieces.push(piece);
    return readArrowTable(pieces);
  }

  /** An object for each row. */
  async toObjects(options: CallOptions = {}): Promise<Row[]> {
    return objectsFromArrow(await this.toArrow(options));
  }

  /** Prints the first rows, aligned. */
  async show(options: ShowOptions = {}): Promise<void> {
    console.log(await tableText(this, options));
  }

  /** Writes these columns, or all of them, as a file on the server: whole or not at all. */
  writeCsv(path: string, cols?: OneOrMany<string>, options: WriteFileOptions = {}): Promise<void> {
    return writeFile(this.node, { path, format: "CSV", cols }, options);
  }

  writeFile(path: string, format: FileFormatName, options: WriteFileOptions = {}): Promise<void> {
    return writeFile(this.node, { path, format }, options);
  }

  /** The bytes that `writeFile` or `writeParquet` would write. */
  fetchFile(format: FileFormatName | "PARQUET", options: FetchFileOptions = {}): AsyncGenerator<Uint8Array> {
    return fetchFile(this.node, format, options);
  }

  /** The rows a batch at a time. The server waits while they are not being read. */
  async *batches(options: CallOptions = {}): AsyncGenerator<RecordBatch> {
    yield* readArrowBatches(this.#ipc(options));
  }

  /** The rows as they are now, as a table that does not change. */
  async snapshot(options: CallOptions = {}): Promise<Table> {
    return new Table(await snapshotNode(this.node, options));
  }

  /** A snapshot of the table, or of a viewport on it, and then every change. */
  subscribe(options: SubscribeOptions = {}): Subscription {
    return new Subscription(this.node, options);
  }

  /** A copy in this process, of the table or of a viewport on it, that stays up to date until it is closed. */
  replica(options: ReplicaOptions = {}): Promise<Replica> {
    return Replica.start(this.subscribe(options), options);
  }

  /** Adds rows to an input table, all or none. When it resolves, every table derived from this one shows them. */
  add(rows: InputRows, options: CallOptions = {}): Promise<void> {
    return changeRows(this.node, "add", rows, options);
  }

  /** Deletes the rows of a keyed input table that have these keys. */
  delete(keys: InputRows, options: CallOptions = {}): Promise<void> {
    return changeRows(this.node, "delete", keys, options);
  }

  /** Writes one Parquet file, on the server or at an `s3://` address. A failure leaves any old one as it was. */
  writeParquet(path: string, options: WriteParquetOptions = {}): Promise<void> {
    return writeFiles(this.node.connection, [this.node], [path], options);
  }

  /** Writes Parquet files under `key=value` directories, all or none. */
  writePartitioned(destinationDir: string, options: WritePartitionedOptions = {}): Promise<void> {
    return writePartitioned(this.node, destinationDir, options);
  }

  /** Computes the table, and keeps it under a name that only this session sees. */
  async save(name: string, options: CallOptions = {}): Promise<Table> {
    return new Table(await keepNode(this.node, name, false, options));
  }

  /** Computes the table, and keeps it under a name that every client sees, until it is dropped. */
  async publish(name: string, options: CallOptions = {}): Promise<Table> {
    return new Table(await keepNode(this.node, name, true, options));
  }

  /** Frees what the session holds for this table now, rather than when it is collected. */
  close(options: CallOptions = {}): Promise<void> {
    return this.node.close(options);
  }

  async *#ipc(options: CallOptions): AsyncGenerator<Uint8Array> {
    const plan = await this.node.plan(options);
    for await (const { arrow } of this.node.connection.stream(TableService.method.fetch, { plan }, options))
      yield arrow;
  }
}

/** @internal */
export function partitionedAt(node: PlanNode): PartitionedTable {
  return new PartitionedTable(node, (inner) => new Table(inner));
}
