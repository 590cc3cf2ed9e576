/**
 * V8 frees short-lived buffers cheaply once there are 32 MB of them, but starts a full collection when they pass the room
 * that it allows the heap to grow by, which is about the heap's own size. In a small process that comes first, and while
 * batches stream, half the time goes on full collections. A larger heap, of numbers that cost nothing to mark, avoids that.
 */

const BALLAST_BYTES = 32 << 20;
/** Less traffic than this is over before the ballast would pay. */
const LEAST_STREAMED_BYTES = 16 << 20;
const QUIET_MILLIS = 1000;

let burst: { bytes: number; ballast: number[] } | undefined;

function endWhenQuiet(bytesBefore: number): void {
  const timer: unknown = setTimeout(() => {
    if (burst !== undefined && burst.bytes - bytesBefore >= LEAST_STREAMED_BYTES) endWhenQuiet(burst.bytes);
    else burst = undefined;
  }, QUIET_MILLIS);
  // A browser's timers have no `unref`.
  (timer as { unref?: () => void }).unref?.();
}

/** Call for each batch that is sent or received. */
export function noteStreamed(bytes: number): void {
  if (burst === undefined) endWhenQuiet(0);
  burst ??= { bytes: 0, ballast: [0.5] };
  burst.bytes += bytes;
  if (burst.bytes >= LEAST_STREAMED_BYTES) burst.ballast.length = BALLAST_BYTES / 8;
}
