import { NANOS_PER_DAY, NANOS_PER_SECOND } from "../../../workers/formula/time/calendar.js";

/** The nanoseconds in each unit, by the word for it in the built-ins' names. */
export const NANOS_IN = {
  Nanos: 1n,
  Micros: 1_000n,
  Millis: 1_000_000n,
  Seconds: NANOS_PER_SECOND,
  Minutes: 60n * NANOS_PER_SECOND,
  Hours: 3600n * NANOS_PER_SECOND,
  Days: NANOS_PER_DAY,
  Years365: 365n * NANOS_PER_DAY,
  YearsAvg: (3_652_425n * NANOS_PER_DAY) / 10_000n,
} as const;

export type Unit = keyof typeof NANOS_IN;
