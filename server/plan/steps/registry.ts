import type { AnySteps } from "../step.js";
import { AGGREGATE_STEPS } from "./aggregates.js";
import { DEFINITION_STEPS } from "./definitions.js";
import { FILE_STEPS } from "./files.js";
import { FORMULA_STEPS } from "./formulas.js";
import { JOIN_STEPS } from "./joins.js";
import { KAFKA_STEPS } from "./kafka.js";
import { LIVE_STEPS } from "./live.js";
import { PARQUET_READ_STEPS } from "./parquet-read.js";
import { PARTITIONED_STEPS } from "./partitioned.js";
import { ROW_STEPS } from "./rows.js";
import { SOURCE_STEPS } from "./sources.js";

/** Every kind of step. The compiler holds this to the `op` of plan.proto. */
export const STEPS: AnySteps = {
  ...SOURCE_STEPS,
  ...FORMULA_STEPS,
  ...FILE_STEPS,
  ...AGGREGATE_STEPS,
  ...DEFINITION_STEPS,
  ...ROW_STEPS,
  ...JOIN_STEPS,
  ...LIVE_STEPS,
  ...KAFKA_STEPS,
  ...PARQUET_READ_STEPS,
  ...PARTITIONED_STEPS,
};
