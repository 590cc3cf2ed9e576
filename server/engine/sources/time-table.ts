import { setTimeout as sleep } from "node:timers/promises";
import { invalid } from "../../../errors/transept-error.js";
import { INSTANT } from "../../../workers/columns/types.js";
import { instantsKernel } from "../../../workers/live/clock-rows.js";
import type { Context } from "../context.js";
import { requireRowsFit } from "../rows/row-limit.js";
import { Table } from "../table.js";
import { createFeed, type Feed } from "./feed.js";

const FIELDS = [{ name: "Timestamp", type: INSTANT }];
const NANOS_PER_MILLI = 1_000_000n;
/** Rows that fall due sooner than this after a tick share the next one. */
const SHORTEST_WAIT_MILLIS = 10;
/** The clock is read again this often, since it may be set, and a timer cannot wait for months. */
const LONGEST_WAIT_MILLIS = 60_000;

export interface TimeTableOptions {
  /** In nanoseconds. */
  readonly period: bigint;
  /** The first row. The default is the present, rounded down to a whole period. */
  readonly start: bigint | undefined;
  readonly isBlink: boolean;
}

const now = (): bigint => BigInt(Date.now()) * NANOS_PER_MILLI;

/** A row for each period, added when its time has come. A late tick adds all that are due, so none is skipped. */
export async function createTimeTable({ period, start, isBlink }: TimeTableOptions, context: Context): Promise<Feed> {
  if (period <= 0n || BigInt.asIntN(64, period) !== period)
    throw invalid(
      `A time table's period is ${period} nanoseconds. Give a positive one, below 292 years, such as PT1S.`,
    );
  let next = start ?? (now() / period) * period;
  const dueRows = async (reader: Context): Promise<Table> => {
    const [first, late] = [next, now() - next];
    const count = late < 0n ? 0 : Number(late / period) + 1;
    requireRowsFit(count, "The time table");
    next += BigInt(count) * period;
    return new Table(FIELDS, count, [await reader.run(instantsKernel, { first, period, count }, count)]);
  };
  async function* produce(reader: Context): AsyncGenerator<Table> {
    for (;;) {
      const wait = Number((next - now()) / NANOS_PER_MILLI) + 1;
      await sleep(Math.min(Math.max(wait, SHORTEST_WAIT_MILLIS), LONGEST_WAIT_MILLIS), undefined, {
        signal: reader.signal,
      });
      yield dueRows(reader);
    }
  }
  const initial = await dueRows(context);
  return createFeed({ fields: FIELDS, retention: isBlink ? "blink" : "append", initial, produce }, context);
}
