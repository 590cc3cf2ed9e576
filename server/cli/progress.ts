import { formatBytes } from "../../workers/columns/memory.js";
import { storageTraffic } from "../io/storage/storage.js";

const QUIET_MILLIS = 500;
const REDRAW_MILLIS = 100;
const CLEAR_LINE = "\r\x1b[K";

/** One line on standard error while a long command runs, if that is a terminal. A remote server's shows only the time. */
export class Progress {
  readonly #timer = process.stderr.isTTY ? setInterval(() => this.#draw(), REDRAW_MILLIS).unref() : undefined;
  readonly #started = performance.now();
  #isDrawn = false;

  stop(): void {
    clearInterval(this.#timer);
    if (this.#isDrawn) process.stderr.write(CLEAR_LINE);
    this.#isDrawn = false;
  }

  #draw(): void {
    const millis = performance.now() - this.#started;
    if (millis < QUIET_MILLIS) return;
    const { bytesRead, bytesWritten } = storageTraffic;
    const facts = [`${(millis / 1000).toFixed(1)} s`];
    if (bytesRead > 0) facts.push(`${formatBytes(bytesRead)} read`);
    if (bytesWritten > 0) facts.push(`${formatBytes(bytesWritten)} written`);
    process.stderr.write(`${CLEAR_LINE}Working: ${facts.join(", ")}`);
    this.#isDrawn = true;
  }
}
