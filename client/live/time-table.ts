import type { StepInit } from "../plan-node.js";
import { toValue } from "../values.js";

export interface TimeTableOptions {
  /** The first row's time: a Date, nanoseconds since 1970, or text such as "2031-03-04T09:30:00 ET". */
  readonly startTime?: Date | bigint | string;
  /** Show only the rows of the latest tick. */
  readonly blinkTable?: boolean;
}

/** @internal */
export function timeTableStep(period: string | number | bigint, { startTime, blinkTable }: TimeTableOptions): StepInit {
  const value = { period: toValue(period), startTime: toValue(startTime ?? null), blinkTable };
  return { op: { case: "timeTable", value } };
}
