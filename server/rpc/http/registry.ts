import { CONSOLE_ROUTES } from "./console-files.js";
import type { PlainRoute } from "./plain-route.js";

/** Every path of the HTTP port other than the service's methods. */
export const PLAIN_ROUTES: readonly PlainRoute[] = [...CONSOLE_ROUTES];
