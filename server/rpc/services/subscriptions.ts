import { randomBytes } from "node:crypto";
import { pastLimit } from "../../../errors/limits.js";
import { invalid, TranseptError } from "../../../errors/transept-error.js";
import {
  type SubscribeResponse,
  SubscriptionService,
  type Viewport as ViewportMessage,
} from "../../../proto/gen/transept/v1/subscriptions_pb.js";
import { bytesOf } from "../../../workers/columns/memory.js";
import type { RowRange } from "../../../workers/kernels/kernel.js";
import type { Context } from "../../engine/context.js";
import { isLive, loadedParts } from "../../engine/relation.js";
import type { Update } from "../../engine/subscriptions/readers.js";
import { Subscription } from "../../engine/subscriptions/subscription.js";
import type { Viewport } from "../../engine/subscriptions/viewport.js";
import { ipcSchema, ipcStream } from "../../io/arrow/write.js";
import type { Session } from "../../session/session.js";
import { type Call, implement } from "../route.js";

const MOST_PENDING_BYTES = 32 << 20;
const MESSAGE_BYTES = 1 << 20;

type BytesField = Exclude<keyof SubscribeResponse, "summary" | `$${string}`>;

/** By ids that cannot be guessed, so that a subscription needs no session. One that has a session is private to it. */
const open = new Map<string, { subscription: Subscription; session: Session | undefined }>();

function requireOpen(id: string, { workspace }: Call): Subscription {
  const { subscription, session = workspace.session } = open.get(id) ?? {};
  if (subscription !== undefined && session === workspace.session) return subscription;
  throw new TranseptError("NOT_FOUND", "There is no such subscription, or it has ended. Subscribe again.");
}

function toViewport(message: ViewportMessage | undefined): Viewport {
  const { firstRow = 0, rowCount, columns = [], firstColumn = 0, columnCount } = message ?? {};
  const range = (start: number, count = Number.POSITIVE_INFINITY): RowRange => ({ start, end: start + count });
  if (columns.length > 0 && (firstColumn > 0 || columnCount !== undefined))
    throw invalid("The viewport has both the names of columns and a range of them. Give one or the other.");
  return {
    rows: firstRow === 0 && rowCount === undefined ? undefined : range(firstRow, rowCount),
    columns: columns.length > 0 ? columns : range(firstColumn, columnCount),
  };
}

async function* piecesOf(update: Update, context: Context): AsyncGenerator<[BytesField, Uint8Array]> {
  if (update.fields !== undefined) yield ["schema", ipcSchema(update.fields)];
  for (const kind of ["removed", "added", "modified"] as const) {
    const rows = update[kind];
    if (rows === undefined || (rows.table.size === 0 && !update.isSnapshot)) continue;
    const positions = bytesOf(rows.positions);
    for (let start = 0; start < positions.length; start += MESSAGE_BYTES)
      yield [`${kind}Positions`, positions.subarray(start, start + MESSAGE_BYTES)];
    for await (const piece of ipcStream(loadedParts(rows.table, context), context)) yield [kind, piece];
  }
  const previous = update.modified?.previous;
  if (previous === undefined || previous.size === 0) return;
  for await (const piece of ipcStream(loadedParts(previous, context), context)) yield ["modifiedPrevious", piece];
}

/** A small update is one message. */
async function* messagesOf(subscription: string, update: Update, context: Context) {
  let message: Partial<Record<BytesField, Uint8Array>> = {};
  let bytes = 0;
  for await (const [field, piece] of piecesOf(update, context)) {
    if (bytes > 0 && bytes + piece.length > MESSAGE_BYTES) {
      yield message;
      [message, bytes] = [{}, 0];
    }
    const earlier = message[field];
    message[field] = earlier === undefined ? piece : Buffer.concat([earlier, piece]);
    bytes += piece.length;
  }
  const { rows, columns } = update.viewport;
  const summary = {
    subscription,
    snapshot: update.isSnapshot,
    size: BigInt(update.size),
    firstRow: rows?.start,
    firstColumn: "start" in columns ? columns.start : 0,
    modifiedColumns: [...(update.modified?.columns ?? [])],
  };
  yield { ...message, summary };
}

export const SUBSCRIPTION_ROUTES = implement(SubscriptionService, {
  async *subscribe(
    { plan, viewport, maxUnacknowledged, maxPendingBytes = MOST_PENDING_BYTES },
    { evaluation, engine, workspace, limits, markEndless },
  ) {
    if (maxPendingBytes > MOST_PENDING_BYTES)
      throw invalid(`A subscriber can have at most ${MOST_PENDING_BYTES} bytes pending. Ask for fewer.`);
    markEndless();
    const relation = await evaluation.run(plan);
    if (open.size >= limits.maxSubscriptions)
      throw pastLimit(limits.maxSubscriptions, "subscriptions", "End some, or raise --max-subscriptions");
    const subscription = new Subscription(relation, {
      viewport: toViewport(viewport),
      budget: maxPendingBytes,
      mostUnacknowledged: maxUnacknowledged || Number.POSITIVE_INFINITY,
    });
    const id = randomBytes(18).toString("base64url");
    open.set(id, { subscription, session: workspace.session });
    try {
      do {
        const updates = await subscription.next(engine);
        // The subscriber is in place, so the plan's sources may start.
        evaluation.close();
        for (const update of updates) yield* messagesOf(id, update, engine);
      } while (isLive(relation) || viewport !== undefined);
    } finally {
      open.delete(id);
      subscription.close();
    }
  },

  async moveViewport({ subscription, viewport }, call) {
    requireOpen(subscription, call).move(toViewport(viewport));
    return {};
  },

  async acknowledge({ subscription, updates }, call) {
    requireOpen(subscription, call).acknowledge(Number(updates));
    return {};
  },

  async sync({ subscription }, call) {
    return { updates: BigInt(await requireOpen(subscription, call).sync(call.engine.signal)) };
  },
});
