import type { Column } from "../../../workers/columns/column.js";
import { memoryBudget } from "../../../workers/columns/memory.js";
import type { Context } from "../../engine/context.js";
import { Lazy } from "../../engine/lazy.js";
import { Scan } from "../../engine/scan.js";
import { LazyColumn, Table } from "../../engine/table.js";
import { fileChanged } from "../storage/storage.js";
import { CHUNK_BYTES, type CsvSource } from "./chunks.js";
import { type Survey, type Surveyed, surveyCsv, visitChunk } from "./survey.js";

/** A file up to this share of the memory budget becomes a table in memory, and a larger one streams. */
const SHARE_HELD = 1 / 32;
const MOST_REMEMBERED = 16;

/** The latest surveys of large files, since a client may describe a plan at every step before it runs it. */
const surveys = new Map<string, Survey>();

async function recentSurvey(source: CsvSource, wantsColumns: boolean, context: Context): Promise<Surveyed> {
  const key = JSON.stringify([source.file, source.options]);
  const known = surveys.get(key);
  if (known !== undefined) return { survey: known, decoded: [] };
  const surveyed = await surveyCsv(source, wantsColumns, context);
  if (source.file.size > CHUNK_BYTES) surveys.set(key, surveyed.survey);
  if (surveys.size > MOST_REMEMBERED) surveys.delete([...surveys.keys()][0]);
  return surveyed;
}

export async function readCsv(source: CsvSource, context: Context): Promise<Table | Scan> {
  const { storage, file } = source;
  const isHeld = file.size <= memoryBudget() * SHARE_HELD;
  const { survey, decoded } = await recentSurvey(source, isHeld, context);
  const fields = survey.columns.slice(0, survey.width).map(({ name, readings }) => ({ name, type: readings[0].type }));
  const partOf = ({ chunk, rows }: Survey["chunks"][number], ready?: readonly Column[]): Table => {
    if (ready !== undefined) return new Table(fields, rows, ready.slice(0, fields.length));
    // Finding one column's cells means finding them all, so all are decoded together.
    const columns = new Lazy(async (reader: Context) => {
      const bytes = await storage.read(file, chunk.start, chunk.end, { signal: reader.signal });
      const visit = await visitChunk(survey, { chunk, bytes, wantsColumns: true }, reader);
      if (visit?.columns === undefined || visit.rows !== rows) throw fileChanged(file.path);
      return visit.columns;
    });
    return new Table(
      fields,
      rows,
      fields.map((_, at) => new LazyColumn(async (reader) => (await columns.load(reader))[at])),
    );
  };
  if (isHeld) return Table.concat(survey.chunks.map((each, at) => partOf(each, decoded[at])));
  const parts = survey.chunks.map((each) => async () => partOf(each));
  return new Scan(fields, parts, { sizes: survey.chunks.map(({ rows }) => rows) });
}
