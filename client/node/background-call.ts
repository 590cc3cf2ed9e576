import type { Http2Stream } from "node:http2";

/** The layers through which grpc-js reaches a call's stream. */
interface Layer {
  readonly call?: Layer;
  readonly nextCall?: Layer;
  readonly child?: Layer;
  readonly underlyingCalls?: readonly Layer[];
  readonly http2Stream?: Http2Stream;
}

/** @internal The option that gives a channel a connection of its own. */
export const OWN_CONNECTION = { "grpc.use_local_subchannel_pool": 1 };

/**
 * @internal Lets the process end although the call is open, which grpc-js has no public way to do. It goes for the whole
 * connection, so the call must have one to itself.
 */
export function unrefCall(call: object): void {
  let layer: Layer | undefined = call;
  while (layer !== undefined && layer.http2Stream === undefined)
    layer = layer.call ?? layer.nextCall ?? layer.child ?? layer.underlyingCalls?.at(-1);
  layer?.http2Stream?.session?.unref();
}
