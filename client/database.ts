import type { Table as ArrowTable } from "apache-arrow";
import { TableService } from "../proto/gen/transept/v1/tables_pb.js";
import { writeArrowTable } from "./arrow.js";
import type { Connection } from "./connection.js";
import type { ByColumn } from "./definition.js";
import { type ReadFileOptions, readFileStep, type UploadFileOptions, uploadFile } from "./files.js";
import { type InputTableOptions, inputTableStep } from "./live/input-table.js";
import {
  type ConsumeKafkaOptions,
  consumeKafkaStep,
  type KafkaConfig,
  type KafkaRejects,
  rejectsOf,
} from "./live/kafka.js";
import { type TimeTableOptions, timeTableStep } from "./live/time-table.js";
import { type ReadParquetOptions, readParquetStep } from "./parquet-read.js";
import { type DeleteParquetOptions, deleteParquet, type WriteParquetOptions, writeFiles } from "./parquet-write.js";
import type { PartitionedTable, PartitionOptions } from "./partitioned/partitioned-table.js";
import { PlanNode, type StepSource } from "./plan-node.js";
import { type ColumnValues, type NewTableOptions, newTableNode } from "./rows/new-table.js";
import { partitionedAt, Table } from "./table.js";
import type { CallOptions } from "./transport.js";
import { uploadStep } from "./upload.js";
import { type OneOrMany, toList } from "./values.js";

export interface TableListing {
  readonly name: string;
  /** Shared by every client, rather than saved in this session. */
  readonly published: boolean;
  /** Absent where counting would mean reading files. */
  readonly rows: number | undefined;
  readonly columns: number;
  readonly live: boolean;
  /** Its rows and columns are then those of all its constituents. */
  readonly partitioned: boolean;
}

/** A session on a server: where tables come from. */
export class Database {
  readonly #connection: Connection;

  /** @internal */
  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** An Arrow table, or the bytes of an Arrow IPC stream or file. */
  fromArrow(table: ArrowTable | Uint8Array): Table {
    return this.#source(uploadStep(this.#connection, table instanceof Uint8Array ? table : writeArrowTable(table)));
  }

  /** A table of these columns, such as `{ Sym: ["A", "B"], Price: [1.5, null] }`. */
  newTable(cols: ByColumn<ColumnValues>, options: NewTableOptions = {}): Table {
    return new Table(newTableNode(this.#connection, cols, options));
  }

  /** A Parquet file or directory, on the server or at an `s3://` address. It stays there until its rows are needed. */
  readParquet(path: string, options: ReadParquetOptions = {}): Table {
    return this.#source(readParquetStep(path, options));
  }

  /** A CSV or TSV file on the server. Its encoding, delimiter, header and types are worked out, unless given. */
  readCsv(path: string, options: ReadFileOptions = {}): Table {
    return this.#source(readFileStep(path, options, true));
  }

  /** Parquet, Arrow IPC or CSV on the server, known by its content. */
  readFile(path: string, options: ReadFileOptions = {}): Table {
    return this.#source(readFileStep(path, options, false));
  }

  /** The same for a file that the client has. The session holds it in memory. */
  async uploadFile(bytes: Uint8Array | AsyncIterable<Uint8Array>, options: UploadFileOptions = {}): Promise<Table> {
    return new Table(await uploadFile(this.#connection, bytes, options));
  }

  /** A directory of `key=value` directories, with a constituent for each. Its keys are found without reading data. */
  readPartitionedParquet(path: string, options: ReadParquetOptions & PartitionOptions = {}): PartitionedTable {
    const value = { byDirectories: true, dropKeys: options.dropKeys };
    return this.readParquet(path, options).derivePartitioned({ op: { case: "partitionBy", value } });
  }

  /** A live table that `add` and `delete` change. */
  inputTable(options: InputTableOptions): Table {
    return this.#source(inputTableStep(this.#connection, options));
  }

  /** A live table that gains a `Timestamp` each period: text such as "PT1S", or nanoseconds. */
  timeTable(period: string | number | bigint, options: TimeTableOptions = {}): Table {
    return this.#source(timeTableStep(period, options));
  }

  /** A live table of a topic's messages. Closing it closes the consumer, once no live table follows it. */
  consumeKafka(kafkaConfig: KafkaConfig, topic: string, options: ConsumeKafkaOptions = {}): Table & KafkaRejects {
    const table = this.#source(consumeKafkaStep(kafkaConfig, topic, options, false));
    return Object.assign(table, rejectsOf(table));
  }

  /** The same, with a constituent for each Kafka partition under the key `Partition`. */
  consumeKafkaToPartitionedTable(
    kafkaConfig: KafkaConfig,
    topic: string,
    options: ConsumeKafkaOptions = {},
  ): PartitionedTable & KafkaRejects {
    const table = this.#source(consumeKafkaStep(kafkaConfig, topic, options, true));
    return Object.assign(partitionedAt(table.node), rejectsOf(table));
  }

  /** A table with rows and no columns, for `update` to fill. */
  emptyTable(size: number): Table {
    return this.#source({ op: { case: "emptyTable", value: { size } } });
  }

  /** The tables end to end. Their columns must agree in name and type, and take the first table's order. */
  merge(tables: OneOrMany<Table>): Table {
    const nodes = toList(tables).map((table) => table.node);
    return new Table(new PlanNode(this.#connection, { op: { case: "merge", value: {} } }, nodes));
  }

  /** The tables' rows in the order of a column. Ties go to the earlier table. */
  mergeSorted(tables: OneOrMany<Table>, orderBy: OneOrMany<string>): Table {
    return this.merge(tables).sort(orderBy);
  }

  /** A table that this session saved, or else a published one. */
  table(name: string): Table {
    return this.#source({ op: { case: "table", value: { name } } });
  }

  /** A partitioned table that was saved or published. Opened with `table`, it is merged. */
  partitionedTable(name: string): PartitionedTable {
    return partitionedAt(this.table(name).node);
  }

  async list(options: CallOptions = {}): Promise<TableListing[]> {
    const { tables } = await this.#connection.call(TableService.method.list, {}, options);
    return tables.map(({ name, published, rows, columns, live, partitioned }) => ({
      name,
      published,
      rows: rows === undefined ? undefined : Number(rows),
      columns,
      live,
      partitioned,
    }));
  }

  async drop(name: string, options: CallOptions = {}): Promise<void> {
    await this.#connection.call(TableService.method.drop, { name }, options);
    this.#connection.holdings.noteDropped(name);
  }

  /** Writes each table to its path as Parquet, all or none. */
  batchWrite(tables: OneOrMany<Table>, paths: OneOrMany<string>, options: WriteParquetOptions = {}): Promise<void> {
    const nodes = toList(tables).map((table) => table.node);
    return writeFiles(this.#connection, nodes, toList(paths), options);
  }

  /** Deletes a Parquet file with its indexes, or a directory that holds a Parquet table and nothing else. */
  deleteParquet(path: string, options: DeleteParquetOptions = {}): Promise<void> {
    return deleteParquet(this.#connection, path, options);
  }

  /** Ends the session, and an embedded server with it. */
  close(): Promise<void> {
    return this.#connection.close();
  }

  #source(step: StepSource): Table {
    return new Table(new PlanNode(this.#connection, step));
  }
}
