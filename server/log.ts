import { type LevelWithSilent, type Logger, pino } from "pino";

/** Lines that cannot be written wait, up to this much, and later ones are dropped. */
const MOST_WAITING_BYTES = 4 << 20;

/** The log on standard error. A full disk under it, or a reader that stalls, costs lines and never the server. */
export function createLog(level: LevelWithSilent): Logger {
  const destination = pino.destination({ dest: process.stderr.fd, maxLength: MOST_WAITING_BYTES });
  destination.on("error", () => {
    // At exit it would try again for ever.
    destination.flushSync = () => undefined;
  });
  return pino({ level }, destination);
}
