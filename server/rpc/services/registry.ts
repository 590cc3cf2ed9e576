import type { Route } from "../route.js";
import { CLUSTER_ROUTES } from "./cluster.js";
import { FILE_ROUTES } from "./files.js";
import { FUNCTION_ROUTES } from "./functions.js";
import { LIVE_ROUTES } from "./live.js";
import { PARQUET_WRITE_ROUTES } from "./parquet-write.js";
import { PARTITIONED_ROUTES } from "./partitioned.js";
import { SESSION_ROUTES } from "./sessions.js";
import { SUBSCRIPTION_ROUTES } from "./subscriptions.js";
import { TABLE_ROUTES } from "./tables.js";

/** Every method of transept.v1. */
export const ROUTES: readonly Route[] = [
  ...SESSION_ROUTES,
  ...TABLE_ROUTES,
  ...FILE_ROUTES,
  ...FUNCTION_ROUTES,
  ...LIVE_ROUTES,
  ...PARTITIONED_ROUTES,
  ...PARQUET_WRITE_ROUTES,
  ...SUBSCRIPTION_ROUTES,
  ...CLUSTER_ROUTES,
];
