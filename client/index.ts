export { type ErrorCode, TranseptError } from "../errors/transept-error.js";
export { agg } from "./agg.js";
export type { Aggregation } from "./aggregation.js";
export type { Database, TableListing } from "./database.js";
export type { TableDefinition, TypeName } from "./definition.js";
export type {
  CsvOptions,
  FetchFileOptions,
  FileFormatName,
  ReadFileOptions,
  UploadFileOptions,
  WriteFileOptions,
} from "./files.js";
export { type ColumnName, type Filter, filters, type PatternMode } from "./filters.js";
export { type FunctionDeclaration, udf } from "./functions/udf.js";
export type { Reconnection } from "./holdings.js";
export type { InputRows, InputTableOptions } from "./live/input-table.js";
export {
  type AvroSpecOptions,
  type ConsumeKafkaOptions,
  type KafkaConfig,
  type KafkaRejects,
  type KeyValueSpec,
  kafka,
  type TableType,
} from "./live/kafka.js";
export type { Replica, ReplicaOptions } from "./live/replica.js";
export type { SubscribeOptions, Subscription, Viewport } from "./live/subscription.js";
export type { TimeTableOptions } from "./live/time-table.js";
export type { TableUpdate } from "./live/update.js";
export { type ConnectOptions, connect } from "./node/connect.js";
export type { NaturalJoinType } from "./operations/joins.js";
export type { RingOptions } from "./operations/retention.js";
export type { SortDirection, SortOptions } from "./operations/rows.js";
export type { ColumnInstruction, S3Instructions } from "./parquet-options.js";
export type { ReadParquetOptions } from "./parquet-read.js";
export {
  type CompressionCodecName,
  type DeleteParquetOptions,
  RowGroupInfo,
  type WriteParquetOptions,
  type WritePartitionedOptions,
  type WriteProgress,
} from "./parquet-write.js";
export {
  type FromPartitionedTableOptions,
  PartitionedTable,
  type PartitionOptions,
  type TransformOptions,
} from "./partitioned/partitioned-table.js";
export type { PartitionedTableProxy, ProxyOptions } from "./partitioned/proxy.js";
export type { ColumnValues, NewTableOptions } from "./rows/new-table.js";
export type { Row, Value } from "./rows/objects.js";
export type { ShowOptions } from "./rows/show.js";
export type { FormulaOptions } from "./scope.js";
export type { Table } from "./table.js";
export type { CallOptions } from "./transport.js";
export type { OneOrMany, Scalar } from "./values.js";
