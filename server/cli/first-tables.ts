/** The tables that `serve` publishes before it listens. */
import { TranseptError } from "../../errors/transept-error.js";
import { Access } from "../io/access.js";
import type { ServerState } from "../rpc/dispatcher.js";
import { runApp } from "./app.js";
import { publishDemo } from "./demo.js";
import { connectInProcess } from "./in-process.js";

export interface FirstTableFlags {
  dataDir: string;
  table?: [name: string, path: string][];
  app?: string;
  demo?: boolean;
}

/** The app comes last, so that it can build on the others. */
export async function publishFirstTables(flags: FirstTableFlags, state: ServerState): Promise<void> {
  if (flags.demo) await publishDemo(state);
  // The operator, unlike a client, may name any file or host.
  const access = new Access({ dataDir: flags.dataDir, allowedHosts: [], unrestricted: true });
  const db = await connectInProcess({ ...state, access });
  for (const [name, path] of flags.table ?? []) {
    await db
      .readFile(path)
      .publish(name)
      .catch(({ code, message }: TranseptError) => {
        throw new TranseptError(code, `Cannot publish ${JSON.stringify(name)}. ${message}`);
      });
  }
  if (flags.app === undefined) await db.close();
  else await runApp(flags.app, db, state);
}
