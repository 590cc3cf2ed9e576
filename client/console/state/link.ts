/** The page's session on the server, which it opens again whenever it is lost. */
import { batch, signal } from "@preact/signals";
import { TranseptError } from "../../../errors/transept-error.js";
import { Connection } from "../../connection.js";
import { Database, type TableListing } from "../../database.js";
import { pause } from "../queries/pause.js";
import { token } from "./preferences.js";
import { browserTransport } from "./transport.js";

const LIST_MILLIS = 2000;
const RETRY_MILLIS = 1000;
/** A server that takes longer to answer a small call counts as lost. */
const PATIENCE_MILLIS = 20_000;

export const status = signal<"connecting" | "connected" | "reconnecting" | "locked">("connecting");
/** Why it is not connected. */
export const trouble = signal<TranseptError | undefined>(undefined);
/** It stays while the page reconnects, so that what was on show stays too. */
export const database = signal<Database | undefined>(undefined);
export const listings = signal<readonly TableListing[]>([]);
/** A browser has six connections to a server for all its tabs, so one that is out of sight gives up its stream. */
export const isVisible = signal(!document.hidden);

/** Keeps the list of tables fresh for as long as one session lasts. */
async function runSession(ending: AbortController): Promise<void> {
  const patiently = () => ({ signal: AbortSignal.any([ending.signal, AbortSignal.timeout(PATIENCE_MILLIS)]) });
  const transport = browserTransport(() => {
    if (!ending.signal.aborted && status.value === "connected") status.value = "reconnecting";
    ending.abort();
  });
  // No other text can be a header, and so none can be the token.
  const offered = /^[ -~]+$/.test(token.value ?? "") ? token.value : undefined;
  // A session that the client replaces by itself has lost what the views held in it, so they must start again too.
  const options = { ...patiently(), onReconnect: () => ending.abort() };
  const db = new Database(await Connection.open(transport, offered, options));
  try {
    while (true) {
      const tables = await db.list(patiently());
      batch(() => {
        listings.value = tables.sort((a, b) => a.name.localeCompare(b.name));
        database.value = db;
        status.value = "connected";
      });
      await pause(LIST_MILLIS, ending.signal);
    }
  } finally {
    ending.abort();
    void db.close();
  }
}

export async function keepLinked(): Promise<never> {
  let current = new AbortController();
  token.subscribe(() => current.abort());
  document.addEventListener("visibilitychange", () => {
    isVisible.value = !document.hidden;
  });
  addEventListener("pagehide", () => current.abort());
  while (true) {
    current = new AbortController();
    const error = await runSession(current).catch(TranseptError.from);
    const isLocked = error?.code === "UNAUTHENTICATED";
    batch(() => {
      trouble.value = error?.code === "CANCELLED" ? undefined : (error ?? undefined);
      status.value = isLocked ? "locked" : database.value === undefined ? "connecting" : "reconnecting";
    });
    // A new token cuts the wait short. A wrong one is not tried again by itself.
    current = new AbortController();
    await pause(isLocked ? undefined : RETRY_MILLIS, current.signal);
  }
}
