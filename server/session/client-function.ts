/** Feeds a client's function its rows, in batches, with several in flight. */

import { RowFailure } from "../../functions/row-failure.js";
import { bytesPerRow, type Column, dictionaryBytes, sliceColumn } from "../../workers/columns/column.js";
import { allocate } from "../../workers/columns/memory.js";
import { encodeArgumentsKernel, roomForNumbers } from "../../workers/functions/batches.js";
import type { Context } from "../engine/context.js";
import { conformed } from "../engine/functions/results.js";
import type { Invocation } from "../formula/calls/callee.js";
import type { ClientCalls } from "./client-calls.js";
import { decodeResult } from "./client-results.js";

const MOST_IN_FLIGHT = 4;
const MOST_BATCH_ROWS = 1 << 18;
/** With its framing, what a gRPC client accepts by default. */
const MOST_BATCH_BYTES = 15 << 18;
/** Room for the schema and the bitmaps of a batch. */
const FRAMING_BYTES = 256 << 10;
/** A batch of a function of rows is sized to take about this long, and well within its deadline. */
const BATCH_MILLIS = 100;
const MOST_GROWTH = 32;
/** Encoding is mostly copying, at about this many bytes in the time that a kernel takes over a row. */
const BYTES_PER_COST = 128;

interface Settings {
  readonly id: number;
  readonly takesBatches: boolean;
  readonly timeoutMillis: number;
}

function encodedBytesPerRow(args: readonly Column[]): number {
  const entryBytes = ({ dictionary }: Column): number => dictionaryBytes(dictionary) / (dictionary?.size || 1);
  return args.reduce((sum, arg) => sum + bytesPerRow(arg.type) + entryBytes(arg), 0);
}

export class ClientFunction {
  readonly #calls: ClientCalls;
  readonly #settings: Settings;
  /** How many rows it is known to manage in a batch's time. */
  #batchRows: number;

  constructor(calls: ClientCalls, settings: Settings) {
    this.#calls = calls;
    this.#settings = settings;
    this.#batchRows = settings.takesBatches ? MOST_BATCH_ROWS : 1;
  }

  async call({ args, rows, wanted }: Invocation, context: Context): Promise<Column[]> {
    const run = this.#calls.newRun();
    const abandon = (): void => this.#calls.abandon(run, context.signal.reason);
    const rowBytes = encodedBytesPerRow(args);
    const mostRows = Math.min(MOST_BATCH_ROWS, Math.ceil(MOST_BATCH_BYTES / rowBytes));
    const whole = roomForNumbers(wanted, rows);
    let isAllInWhole = true;
    const pieces: Column[] = [];
    const inFlight: Promise<Column>[] = [];
    const spare: Uint8Array[] = [];
    const receive = async (start: number, count: number, ipc: Uint8Array): Promise<Column> => {
      try {
        const place = whole && sliceColumn(whole, start, start + count);
        const column = await decodeResult(await this.#ask(run, count, ipc), count, place, context);
        isAllInWhole &&= column === place;
        return wanted === undefined ? column : await conformed(column, wanted, 0, context);
      } catch (caught) {
        throw caught instanceof RowFailure ? caught.at(start + caught.row) : caught;
      }
    };
    context.signal.addEventListener("abort", abandon);
    try {
      for (let start = 0; start < rows; ) {
        const count = Math.min(rows - start, mostRows, this.#batchRows);
        const columns = args.map((arg) => sliceColumn(arg, start, start + count));
        // Full batches take turns at a few buffers, since each new one brings a full collection nearer.
        const isFull = count === mostRows && rows > mostRows * MOST_IN_FLIGHT && args.length > 0;
        const room = isFull
          ? (spare.pop() ?? allocate<Uint8Array>(Uint8Array, MOST_BATCH_BYTES + FRAMING_BYTES))
          : undefined;
        const cost = (count * rowBytes) / BYTES_PER_COST;
        const ipc =
          args.length === 0 ? new Uint8Array() : await context.run(encodeArgumentsKernel, { columns, room }, cost);
        context.signal.throwIfAborted();
        const piece = receive(start, count, ipc);
        // It is awaited in its turn, unless an earlier batch has already failed.
        piece.then(
          () => room && spare.push(room),
          () => undefined,
        );
        // Until its pace is known, a batch goes alone.
        if (inFlight.push(piece) >= (count === 1 ? 1 : MOST_IN_FLIGHT))
          pieces.push(await (inFlight.shift() as Promise<Column>));
        start += count;
      }
      for (const piece of inFlight) pieces.push(await piece);
      return whole !== undefined && isAllInWhole ? [whole] : pieces;
    } finally {
      context.signal.removeEventListener("abort", abandon);
      abandon();
    }
  }

  async #ask(run: number, rows: number, ipc: Uint8Array): Promise<Uint8Array> {
    const { id, takesBatches, timeoutMillis } = this.#settings;
    const { result, millis } = await this.#calls.ask({ function: id, run, rows, arguments: ipc }, timeoutMillis);
    const growth = Math.min(MOST_GROWTH, Math.min(BATCH_MILLIS, timeoutMillis / 8) / millis);
    const managed = Math.max(1, Math.floor(rows * growth));
    // A quick batch that was small, such as a tick's, says nothing against a larger one.
    if (!takesBatches) this.#batchRows = growth >= 1 ? Math.max(this.#batchRows, managed) : managed;
    return result;
  }
}
