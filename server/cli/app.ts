/** The operator's script, which makes the tables that the server starts with. */
import { existsSync } from "node:fs";
import { register } from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { Database } from "../../client/database.js";
import { invalid, TranseptError } from "../../errors/transept-error.js";
import type { ServerState } from "../rpc/dispatcher.js";

const FORM = "export default async function (db) { … }";

/** The place in the script where it failed, if the stack has one. */
function placeIn(url: string, caught: unknown): string {
  const [, after] = (caught instanceof Error && caught.stack?.split(`${url}:`)) || [];
  return after === undefined ? "" : ` at line ${Number.parseInt(after, 10)}`;
}

/** The session stays open, so that the script can go on feeding its tables. */
export async function runApp(path: string, db: Database, { access, calls, log }: ServerState): Promise<void> {
  const name = JSON.stringify(path);
  if (!existsSync(path))
    throw new TranseptError("NOT_FOUND", `There is no app at ${name}. Name a JavaScript module with --app.`);
  await access.resolvePath(resolve(path)).then(
    () => log.error(`The app ${name} is in the data directory, where any client can overwrite it. Move it out.`),
    () => undefined,
  );
  register("./app-imports.js", import.meta.url);
  // A slip in a timer of the script's must not cost everyone their tables.
  process.on("unhandledRejection", (err) => log.error({ err }, "A promise was rejected, and nothing handled it."));
  const url = pathToFileURL(path).href;
  try {
    const { default: start } = await import(url);
    if (typeof start !== "function") throw invalid(`Its default export is not a function. Write: ${FORM}`);
    await start(db, { signal: calls.stopping });
  } catch (caught) {
    const { code, message } = TranseptError.from(caught);
    throw new TranseptError(code, `The app ${name} failed${placeIn(url, caught)}. ${message}`);
  }
}
