/** Smaller buffers die young, and may be slices of a pool that Node shares out. */
const LEAST_FREED_BYTES = 256 << 10;

const { port1: nowhere } = new MessageChannel();
nowhere.close();

/**
 * Frees the whole buffer under a large message at once, and leaves every view of it empty. V8 would get to it with a full
 * collection for each 60 MB or so, and those take a third of the time of a stream.
 */
export function freeBuffer({ buffer, length }: Uint8Array): void {
  if (length < LEAST_FREED_BYTES || !(buffer instanceof ArrayBuffer)) return;
  // Node 20 has no `ArrayBuffer.transfer`, but what is sent to a closed port is dropped.
  nowhere.postMessage(null, [buffer]);
}
