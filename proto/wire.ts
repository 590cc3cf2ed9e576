/** What the client and the server agree on besides the messages. */

export const SESSION_HEADER = "transept-session";

/** Asks that a unary call stay open for more requests, each answered in turn. The server agrees by sending it back. */
export const REPEAT_HEADER = "transept-repeat";

/** Flight clients send a batch as one message, however large. */
export const MOST_MESSAGE_BYTES = 2 ** 31 - 1;

/** With gRPC's default window of 64 KB a stream reaches a third of the speed. */
export const GRPC_CHANNEL_OPTIONS = {
  "grpc.max_receive_message_length": MOST_MESSAGE_BYTES,
  "grpc.max_send_message_length": MOST_MESSAGE_BYTES,
  "grpc-node.flow_control_window": 16 << 20,
  "grpc-node.max_session_memory": 1 << 20,
  // Nothing serves these statistics, and keeping them is a tenth of a small call.
  "grpc.enable_channelz": 0,
} as const;
