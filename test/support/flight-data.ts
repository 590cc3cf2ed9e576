import { Message } from "apache-arrow";

/** An Arrow IPC stream as the messages of a DoPut to a name. */
export function putMessages(name: string, ipc: Uint8Array) {
  const bytes = Buffer.from(ipc.buffer, ipc.byteOffset, ipc.length);
  const messages = [];
  for (let at = 0; bytes.readInt32LE(at + 4) > 0; ) {
    const bodyStart = at + 8 + bytes.readInt32LE(at + 4);
    const dataHeader = bytes.subarray(at + 8, bodyStart);
    at = bodyStart + Message.decode(dataHeader).bodyLength;
    messages.push({ dataHeader, dataBody: bytes.subarray(bodyStart, at) });
  }
  messages[0].flightDescriptor = { type: 1, path: [name] };
  return messages;
}
