/** A user's program, which the test compiles strictly against the installed package and then runs. */
import { agg, connect, type Database, type Row, type Table, TranseptError } from "transept";

const db: Database = await connect({ workers: 1 });
const wide: Table = db.readParquet("sales.parquet").keyedTranspose([agg.sum("Price")], ["Region"], ["Year"]);
const rows: Row[] = await wide.toObjects();
const { numRows }: { numRows: number } = await wide.toArrow();
// Enough rows to need the pool's threads.
const many: number = await db.emptyTable(1_000_000).where("ii % 2 == 0").size();
const failure: unknown = await db.drop("absent").catch((caught: unknown) => caught);
await db.close();

// @ts-expect-error Were the types missing, anything would pass.
export const wrong = () => wide.head("five");

console.log(JSON.stringify({ rows, numRows, many, code: failure instanceof TranseptError && failure.code }));
