import { HEALTH_ROUTE } from "../operations/health.js";
import { METRICS_ROUTE } from "../operations/metrics.js";
import { CONSOLE_ROUTES } from "./console-files.js";
import type { PlainRoute } from "./plain-route.js";

/** Every path of the HTTP port other than the service's methods. */
export const PLAIN_ROUTES: readonly PlainRoute[] = [...CONSOLE_ROUTES, HEALTH_ROUTE, METRICS_ROUTE];
