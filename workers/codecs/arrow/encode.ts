/** From columns to Arrow IPC. */
import { TranseptError } from "../../../errors/transept-error.js";
import { allocateColumn, type Column, sliceColumn } from "../../columns/column.js";
import type { DataType, Field } from "../../columns/types.js";
import { defineKernel } from "../../kernels/kernel.js";
import type { ArrowColumns } from "./decode.js";
import { type Body, encodeColumn } from "./encode-column.js";
import { type Fitted, fitColumn, hasNotes } from "./fit.js";
import { MOST_INT32 } from "./layouts.js";
import type { ArrowSchema } from "./read-schema.js";
import { batchMessage, END_OF_STREAM, framed, type IpcMessage, schemaMessage } from "./write-messages.js";

interface EncodeTask {
  readonly types: readonly DataType[];
  readonly columns: readonly Column[];
  readonly start: number;
  readonly end: number;
  readonly room: number;
}

function encodeRows({ types, columns, start, end, room }: EncodeTask): Body {
  const body: Body = { nodes: [], buffers: [], viewBufferCounts: [], room };
  for (let index = 0; index < types.length && body.room >= 0; index++)
    encodeColumn(body, types[index], sliceColumn(columns[index], start, end));
  return body;
}

export function tooLargeForArrow(what: string): TranseptError {
  return new TranseptError(
    "OUT_OF_RANGE",
    `${what} is too large for one Arrow batch. Split it, or leave its column out.`,
  );
}

function encodeWhole(fitted: readonly Fitted[], start: number, end: number): Body {
  const [types, columns] = [fitted.map(({ field }) => field.type), fitted.map(({ column }) => column)];
  return encodeRows({ types, columns, start, end, room: MOST_INT32 });
}

function dictionaryMessage({ entries, id }: { entries: Fitted; id: number }): IpcMessage {
  const body = encodeWhole([entries], 0, entries.column.length);
  if (body.room < 0) throw tooLargeForArrow("A dictionary");
  return batchMessage(entries.column.length, [body], id);
}

function batchMessages(fitted: readonly Fitted[], start: number, end: number): IpcMessage[] {
  const body = encodeWhole(fitted, start, end);
  if (body.room >= 0) return [batchMessage(end - start, [body])];
  if (end - start === 1) throw tooLargeForArrow("A row");
  const middle = Math.floor((start + end) / 2);
  return [...batchMessages(fitted, start, middle), ...batchMessages(fitted, middle, end)];
}

/** An IPC stream of the columns, in one batch where Arrow allows. It is written into `room` if it fits. */
export function columnsToIpc({ fields, metadata, size, columns }: ArrowColumns, room?: Uint8Array): Uint8Array {
  const fitted = fields.map((field, index) => fitColumn(field, columns[index]));
  const messages = [
    schemaMessage({ fields: fitted.map(({ field }) => field), metadata }),
    ...fitted.flatMap(({ dictionaries }) => dictionaries).map((entries, id) => dictionaryMessage({ entries, id })),
    ...batchMessages(fitted, 0, size),
  ];
  const parts = [...messages.flatMap(framed), END_OF_STREAM];
  if (room === undefined || parts.reduce((sum, part) => sum + part.length, 0) > room.length)
    return Buffer.concat(parts);
  let end = 0;
  for (const part of parts) {
    room.set(part, end);
    end += part.length;
  }
  return room.subarray(0, end);
}

/** An IPC stream without batches. Parquet's `ARROW:schema` is this, in base64. */
export function schemaToIpc({ fields, metadata }: ArrowSchema): Uint8Array {
  const fitted = fields.map((field) =>
    hasNotes(field) ? fitColumn(field, allocateColumn(field.type, 0)).field : field,
  );
  return Buffer.concat([...framed(schemaMessage({ fields: fitted, metadata })), END_OF_STREAM]);
}

export const fitKernel = defineKernel(import.meta.url, function fit(task: { field: Field; column: Column }): Fitted {
  return fitColumn(task.field, task.column);
});
export const encodeKernel = defineKernel(import.meta.url, encodeRows);
export const dictionaryKernel = defineKernel(import.meta.url, dictionaryMessage);
export const schemaKernel = defineKernel(import.meta.url, schemaMessage);
