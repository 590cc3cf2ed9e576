/** Finds the messages of an IPC stream or file. */
import type { Block } from "apache-arrow/fb/block";
import { Footer } from "apache-arrow/fb/footer";
import { Message } from "apache-arrow/fb/message";
import { MessageHeader } from "apache-arrow/fb/message-header";
import { MetadataVersion } from "apache-arrow/fb/metadata-version";
import { Schema } from "apache-arrow/fb/schema";
import { invalid } from "../../../errors/transept-error.js";
import { CheckedBuffer, countOf, malformed, present } from "./flatbuffer.js";

export const FILE_MAGIC = Buffer.from("ARROW1");
export const CONTINUATION = -1;

export interface ReadMessage {
  readonly header: Message;
  readonly body: Uint8Array;
  /** Where the next one starts. */
  readonly end: number;
}

/** Bytes in pieces, read as though they were one. Only a range that spans pieces is copied. */
class JoinedBytes {
  readonly length: number = 0;
  readonly #pieces: readonly Uint8Array[];
  #piece = 0;
  #pieceStart = 0;

  constructor(pieces: readonly Uint8Array[]) {
    this.#pieces = pieces;
    for (const piece of pieces) this.length += piece.length;
  }

  read(start: number, length: number): Buffer {
    if (start < 0 || length < 0) throw malformed("a message has a negative length");
    if (start + length > this.length) {
      throw invalid(
        `The Arrow data is truncated, or is not Arrow IPC: it has ${this.length} bytes, and needs ${start + length}. ` +
          "Send or write it again, whole.",
      );
    }
    const parts: Uint8Array[] = [];
    for (let at = start; at < start + length; at += parts[parts.length - 1].length) {
      while (at < this.#pieceStart) this.#pieceStart -= this.#pieces[--this.#piece].length;
      while (at >= this.#pieceStart + this.#pieces[this.#piece].length)
        this.#pieceStart += this.#pieces[this.#piece++].length;
      parts.push(this.#pieces[this.#piece].subarray(at - this.#pieceStart, start + length - this.#pieceStart));
    }
    return parts.length === 1 ? Buffer.from(parts[0].buffer, parts[0].byteOffset, length) : Buffer.concat(parts);
  }

  int32(start: number): number {
    return this.read(start, 4).readInt32LE();
  }
}

export function readHeader(bytes: Uint8Array): Message {
  const header = Message.getRootAsMessage(new CheckedBuffer(bytes));
  if (header.version() !== MetadataVersion.V4 && header.version() !== MetadataVersion.V5)
    throw malformed(`its metadata has version ${header.version() + 1}, where 4 and 5 are known`);
  return header;
}

/** The message that starts here, or where the end marker that starts here ends. */
function readMessage(bytes: JoinedBytes, start: number): ReadMessage | number {
  // Before Arrow 0.15 a message began with its length alone.
  const headerStart = start + (bytes.int32(start) === CONTINUATION ? 8 : 4);
  const headerLength = bytes.int32(headerStart - 4);
  if (headerLength === 0) return headerStart;
  const header = readHeader(bytes.read(headerStart, headerLength));
  const body = bytes.read(headerStart + headerLength, countOf(header.bodyLength(), "a message's length"));
  return { header, body, end: headerStart + headerLength + body.length };
}

function readStream(bytes: JoinedBytes): { schema: Schema; messages: ReadMessage[] } {
  const messages: ReadMessage[] = [];
  for (let at = 0; at < bytes.length; ) {
    const message = readMessage(bytes, at);
    if (typeof message === "number") {
      if (message < bytes.length) throw malformed(`${bytes.length - message} bytes follow the end of the stream`);
      break;
    }
    messages.push(message);
    at = message.end;
  }
  const first = messages.shift()?.header;
  if (first?.headerType() !== MessageHeader.Schema) throw malformed("it does not start with a schema");
  return { schema: present(first.header(new Schema()), "the schema"), messages };
}

function readFile(bytes: JoinedBytes): { schema: Schema; messages: ReadMessage[] } {
  const magicStart = bytes.length - FILE_MAGIC.length;
  if (magicStart < 12 || !bytes.read(magicStart, FILE_MAGIC.length).equals(FILE_MAGIC))
    throw invalid("The Arrow file is truncated: its footer is missing. Copy or write it again, whole.");
  const footerLength = bytes.int32(magicStart - 4);
  const footer = Footer.getRootAsFooter(new CheckedBuffer(bytes.read(magicStart - 4 - footerLength, footerLength)));
  let unread = bytes.length;
  const readBlock = (block: Block | null): ReadMessage => {
    const start = countOf(present(block, "a block").offset(), "a block's position");
    const message = readMessage(bytes, start);
    if (typeof message === "number") throw malformed("the footer lists a block that is not there");
    unread -= message.end - start;
    if (unread < 0) throw malformed("the footer lists blocks that overlap");
    return message;
  };
  const messages = [
    ...Array.from({ length: footer.dictionariesLength() }, (_, index) => readBlock(footer.dictionaries(index))),
    ...Array.from({ length: footer.recordBatchesLength() }, (_, index) => readBlock(footer.recordBatches(index))),
  ];
  return { schema: present(footer.schema(), "the schema"), messages };
}

/** The schema, and the dictionaries and batches in the order in which they apply. */
export function readMessages(pieces: readonly Uint8Array[]): { schema: Schema; messages: ReadMessage[] } {
  const bytes = new JoinedBytes(pieces);
  const isFile = bytes.length >= FILE_MAGIC.length && bytes.read(0, FILE_MAGIC.length).equals(FILE_MAGIC);
  return isFile ? readFile(bytes) : readStream(bytes);
}
