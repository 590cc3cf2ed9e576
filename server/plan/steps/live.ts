import { invalid } from "../../../errors/transept-error.js";
import type { Value } from "../../../proto/gen/transept/v1/values_pb.js";
import { parseDuration, parseInstant } from "../../../workers/formula/time/parse.js";
import { toTable } from "../../engine/relation.js";
import { createInputTable } from "../../engine/sources/input-table.js";
import { TO_APPEND_ONLY, toBlink } from "../../engine/sources/retention.js";
import { ring } from "../../engine/sources/ring.js";
import { createTimeTable } from "../../engine/sources/time-table.js";
import { Table } from "../../engine/table.js";
import { definedFields } from "../definition.js";
import type { StepDefinitions } from "../step.js";

/** Nanoseconds, given as a whole number or as text for `parse`. */
function nanosOf(value: Value | undefined, parse: (text: string) => bigint, what: string): bigint {
  const kind = value?.kind;
  if (kind?.case === "string") return parse(kind.value);
  if (kind?.case === "int32" || kind?.case === "int64" || kind?.case === "timestamp") return BigInt(kind.value);
  throw invalid(`A time table's ${what} is neither text nor a whole number of nanoseconds. Give one of those.`);
}

export const LIVE_STEPS: StepDefinitions<"inputTable" | "timeTable" | "toAppendOnly" | "toBlink" | "ring"> = {
  inputTable: {
    inputs: [0, 1],
    needsRows: true,
    async build({ keyCols, colDefs }, [input], { engine, own }) {
      if ((input === undefined) === (colDefs.length === 0))
        throw invalid("An input table takes its columns from a definition or from an initial table. Give one of them.");
      const initial = input === undefined ? Table.empty(definedFields(colDefs)) : await toTable(input, engine);
      return own(await createInputTable(initial, keyCols, engine));
    },
  },
  timeTable: {
    inputs: [0, 0],
    async build({ period, startTime, blinkTable }, _, { engine, own, afterwards }) {
      const start = startTime?.kind.case && nanosOf(startTime, parseInstant, "start");
      const options = { period: nanosOf(period, parseDuration, "period"), start, isBlink: blinkTable };
      const feed = await createTimeTable(options, engine);
      afterwards(feed.start);
      return own(feed.table);
    },
  },
  toAppendOnly: {
    inputs: [1, 1],
    build: (_, inputs, { apply }) => apply(TO_APPEND_ONLY, inputs),
  },
  toBlink: {
    inputs: [1, 1],
    async build(_, [parent], { engine, own, afterwards }) {
      const { table, start } = await toBlink(parent, engine);
      afterwards(start);
      return own(table);
    },
  },
  ring: {
    inputs: [1, 1],
    build: ({ capacity, initialize = true }, inputs, { apply, within }) =>
      apply(ring({ capacity: Number(capacity), initialize, within }), inputs),
  },
};
