export { type ErrorCode, TranseptError } from "../errors/transept-error.js";
export type { Database, TableListing } from "./database.js";
export type { InputRows, InputTableOptions } from "./live/input-table.js";
export { type ConnectOptions, connect } from "./node/connect.js";
export type { NaturalJoinType } from "./operations/joins.js";
export type { SortDirection, SortOptions } from "./operations/rows.js";
export type { Table } from "./table.js";
export type { CallOptions } from "./transport.js";
export type { OneOrMany, Scalar } from "./values.js";
