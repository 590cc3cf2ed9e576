/** Writing tables as Parquet, all or nothing. */
import pLimit from "p-limit";
import { invalid } from "../../../../errors/transept-error.js";
import { type Field, typeName } from "../../../../workers/columns/types.js";
import type { Context } from "../../../engine/context.js";
import { isPartitioning } from "../../../engine/partitioning-columns.js";
import { type Relation, toTable } from "../../../engine/relation.js";
import { Scan } from "../../../engine/scan.js";
import { namesOf } from "../../../engine/schema.js";
import { Table } from "../../../engine/table.js";
import type { Access } from "../../access.js";
import { openStorage } from "../../storage/open.js";
import { isUrl, normalPath, splitPath } from "../../storage/storage.js";
import { sidecarDirectory } from "../index-sidecar.js";
import { METADATA } from "../names.js";
import { fileName } from "./base-name.js";
import { DataFile } from "./data-file.js";
import { withDefinition } from "./definition.js";
import type { WriteProgress, Writing } from "./file-writer.js";
import { type FileFormat, formatOf } from "./format.js";
import type { WriteOptions } from "./options.js";
import { PartitionFiles } from "./partition-files.js";
import { batchesOf, rowGroupsOf } from "./row-groups.js";
import {
  footersAt,
  type Place,
  tableRootsOf,
  takeTurn,
  unlessDenied,
  withSummaries,
  writeSummary,
} from "./summaries.js";

export interface WriteEnvironment {
  readonly engine: Context;
  readonly access: Access;
  /** Kept up to date as the write goes on. */
  readonly progress: WriteProgress;
}

/** Rows that go under `key=value` directories. */
export interface PartitionedRows {
  readonly relation: Relation;
  /** Without any, they are the partitioning columns of the definition, or else of the relation. */
  readonly keys: readonly string[];
  /** Hidden columns that tell apart tables with the same keys. Each such table gets a file of its own. */
  readonly within: readonly string[];
  /** Has other machines write the data files, by these keys, and gives their paths. */
  writeElsewhere?(keys: readonly string[]): Promise<readonly string[]>;
}

export interface PartitionedDestination {
  readonly directory: string;
  readonly baseName?: string;
  /** This is one share of a larger write, whose owner brings `_metadata` up to date afterwards. */
  readonly skipsSummaries?: boolean;
}

/** What is already where a write goes, and will be out of date after it. */
interface Surroundings {
  /** The directories at the top of what is written. */
  readonly roots: readonly string[];
  /** Directories that have a `_metadata`. */
  readonly summaries: readonly string[];
  /** Index sidecars, by the directory that holds them. */
  readonly sidecars: readonly string[];
}

const FILES_AT_ONCE = 4;

/** A live table is written as of one tick, and a scan stays one. */
async function staticRows(relation: Relation, context: Context): Promise<Table | Scan> {
  return relation instanceof Scan ? relation : toTable(relation, context);
}

function totalRowsOf(sources: readonly (Table | Scan)[]): number | undefined {
  const tables = sources.filter((source) => source instanceof Table);
  return tables.length < sources.length ? undefined : tables.reduce((sum, table) => sum + table.size, 0);
}

/** Writes the data files with `work`, which gives their footers by path, and then brings the rest into line. */
async function commitFiles(
  work: (writing: Writing) => Promise<ReadonlyMap<string, Uint8Array>>,
  survey: () => Promise<Surroundings>,
  own: { readonly format: FileFormat; readonly generate: boolean },
  place: Place,
  progress: WriteProgress,
): Promise<string[]> {
  const { storage, context } = place;
  let paths: string[] = [];
  let endTurn: (() => void) | undefined;
  try {
    await storage.change(async (changes) => {
      const { roots, summaries, sidecars } = await survey();
      const written = await work({ context, changes, progress });
      paths = [...written.keys()];
      const replaced = new Set(paths.map((path) => normalPath(sidecarDirectory(path))));
      for (const path of sidecars) if (replaced.has(normalPath(splitPath(path).directory))) await changes.remove(path);
      const directories = new Set(paths.flatMap((path) => tableRootsOf(splitPath(path).directory)));
      const stale = new Set([...summaries.filter((root) => directories.has(root)), ...(own.generate ? roots : [])]);
      if (stale.size > 0) endTurn = await takeTurn();
      for (const root of stale)
        await writeSummary(root, { written }, roots.includes(root) ? own : undefined, changes, place);
    }, context.signal);
    return paths;
  } finally {
    endTurn?.();
  }
}

function requireSameColumns(relations: readonly Relation[], paths: readonly string[]): readonly Field[] {
  const describe = ({ fields }: Relation): string =>
    JSON.stringify(fields.map(({ name, type }) => [name, typeName(type)]));
  const odd = relations.findIndex((relation) => describe(relation) !== describe(relations[0]));
  if (odd < 0) return relations[0].fields;
  throw invalid(
    `The tables for ${JSON.stringify(paths[0])} and ${JSON.stringify(paths[odd])} have different columns. Give a table definition for all of them.`,
  );
}

function requireDestinations(tables: number, paths: readonly string[]): void {
  if (tables === 0 || tables !== paths.length)
    throw invalid(
      `There are ${tables} tables and ${paths.length} paths. Give one or more tables, and a path for each.`,
    );
  for (const path of paths) {
    if (!path.endsWith(".parquet"))
      throw invalid(`${JSON.stringify(path)} does not end in ".parquet". Add that to it.`);
    if (isUrl(path) !== isUrl(paths[0])) throw invalid("One write cannot have both local and s3:// paths. Make two.");
  }
}

/** Writes each table to the path in the same place. */
export async function writeFiles(
  relations: readonly Relation[],
  givenPaths: readonly string[],
  options: WriteOptions,
  { engine: context, access, progress }: WriteEnvironment,
): Promise<void> {
  requireDestinations(relations.length, givenPaths);
  const paths = givenPaths.map(normalPath);
  const roots = [...new Set(paths.map((path) => splitPath(path).directory))];
  if (options.generateMetadataFiles && roots.length > 1)
    throw invalid("Metadata files describe one directory, and the paths are in several. Put them in one.");
  const format = await formatOf(options.definition ?? requireSameColumns(relations, paths), [], options, context);
  const storage = await openStorage(paths[0], access, options.specialInstructions);
  const sources = await Promise.all(
    relations.map(async (relation) =>
      withDefinition(await staticRows(relation, context), options.definition, [], context),
    ),
  );
  progress.totalRows = totalRowsOf(sources);

  const survey = async (): Promise<Surroundings> => {
    const listings = paths.map((path) => storage.list(sidecarDirectory(path), context).catch(unlessDenied([])));
    const sidecars = (await Promise.all(listings)).flat().map((file) => file.path);
    return { roots, sidecars, summaries: await withSummaries(roots.flatMap(tableRootsOf), { storage, context }) };
  };
  const work = async (writing: Writing): Promise<Map<string, Uint8Array>> => {
    // A scan keeps the pool busy by itself, and takes its share of the memory.
    const inTurn = pLimit(progress.totalRows === undefined ? 1 : FILES_AT_ONCE);
    const written = await inTurn.map(paths, async (path, at) => {
      const file = await DataFile.open(path, format, writing);
      await file.add(rowGroupsOf(sources[at], options.rowGroups, context));
      return [path, await file.finish()] as const;
    });
    return new Map(written);
  };
  await commitFiles(work, survey, { format, generate: options.generateMetadataFiles }, { storage, context }, progress);
}

function keyNames(named: readonly string[], fields: readonly Field[]): readonly string[] {
  const keys = named.length > 0 ? named : namesOf(fields.filter(isPartitioning));
  if (keys.length > 0) return keys;
  throw invalid(
    "There is nothing to partition by. Name some columns, or mark them as partitioning in the table definition.",
  );
}

/** Writes a file for each distinct key, under a `key=value` directory for each key column. Gives their paths. */
export async function writePartitioned(
  { relation, keys, within, writeElsewhere }: PartitionedRows,
  destination: PartitionedDestination,
  options: WriteOptions,
  { engine: context, access, progress }: WriteEnvironment,
): Promise<string[]> {
  const { baseName = "{uuid}", skipsSummaries } = destination;
  const directory = normalPath(destination.directory);
  fileName(baseName, ["key=value"], 0);
  const fields = options.definition ?? relation.fields.filter(({ name }) => !within.includes(name));
  const format = await formatOf(fields, keyNames(keys, fields), options, context);
  const storage = await openStorage(directory, access, options.specialInstructions);
  const source = await withDefinition(await staticRows(relation, context), options.definition, within, context);
  progress.totalRows = totalRowsOf([source]);

  const survey = async (): Promise<Surroundings> => {
    // Refuses a place that is out of bounds even where there are no rows to write.
    if (!isUrl(directory)) await access.resolvePath(directory);
    const skip = (name: string, kind: "file" | "directory"): boolean =>
      kind === "file"
        ? name !== METADATA && !name.endsWith(".index")
        : !name.includes("=") && !name.endsWith(".indexes");
    const found = (await storage.list(directory, { skip, signal: context.signal }).catch(unlessDenied([]))).map(
      (file) => file.path,
    );
    if (skipsSummaries) return { roots: [], sidecars: found, summaries: [] };
    const inside = found.filter((path) => splitPath(path).name === METADATA).map((path) => splitPath(path).directory);
    const above = await withSummaries(tableRootsOf(directory).slice(1), { storage, context });
    return { roots: [directory], sidecars: writeElsewhere ? [] : found, summaries: [...inside, ...above] };
  };
  const work = async (writing: Writing): Promise<Map<string, Uint8Array>> => {
    if (writeElsewhere) return footersAt(await writeElsewhere(keyNames(keys, fields)), { storage, context });
    const files = new PartitionFiles({ directory, baseName, within, rowGroups: options.rowGroups }, format, writing);
    // A rule for row groups is about a whole file, so it needs all of a partition's rows at once.
    const streams = source instanceof Scan && options.rowGroups === undefined;
    for await (const batch of streams ? batchesOf(source, Infinity, context) : [await toTable(source, context)])
      await files.add(batch);
    return files.finish();
  };
  return commitFiles(work, survey, { format, generate: options.generateMetadataFiles }, { storage, context }, progress);
}
