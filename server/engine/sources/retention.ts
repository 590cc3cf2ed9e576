/** Conversions between blink tables and those that keep their rows. */
import { TranseptError } from "../../../errors/transept-error.js";
import { concatIds, NO_IDS } from "../../../workers/live/id-list.js";
import { idRangeKernel } from "../../../workers/live/table-upkeep.js";
import type { Context } from "../context.js";
import { currentOf, NO_CHANGE } from "../live/delta.js";
import { LiveTable } from "../live/live-table.js";
import { onlyAdds } from "../live/operator.js";
import { Store } from "../live/store.js";
import type { Operation } from "../operation.js";
import type { Relation } from "../relation.js";
import type { Feed } from "./feed.js";

function refusal(message: string): TranseptError {
  return new TranseptError("FAILED_PRECONDITION", message);
}

/** Every row that the input adds, in order of arrival. */
export const TO_APPEND_ONLY: Operation = {
  run: async ([table]) => table,

  follow([parent]) {
    if (parent.retention === "general")
      throw refusal("This table may modify or remove rows, so it cannot be made append-only. Give a blink table.");
    const [fields, sources] = [[...parent.fields], [...parent.columns]];
    const store = new Store(
      fields.map((field) => field.type),
      { overwrites: false },
    );
    let size = 0;
    return {
      fields,
      columns: store.columns,
      retention: "append",
      store,
      order: () => ({ by: "id" }),
      async tick([{ added: rows }], context) {
        const added = await context.run(idRangeKernel, { start: size, end: size + rows.length }, rows.length / 8);
        size += rows.length;
        await store.write(currentOf(sources), rows, added, context);
        return { ...NO_CHANGE, added };
      },
    };
  },
};

/** The rows that the latest tick added. Until it is started it keeps showing its first rows, and saves up the rest. */
export async function toBlink(parent: Relation, context: Context): Promise<Omit<Feed, "signal">> {
  if (!(parent instanceof LiveTable)) throw refusal("A static table cannot be made a blink table. Give a live one.");
  if (parent.retention === "blink") return { table: parent.retain(), start: () => undefined };
  if (!onlyAdds(parent.retention)) {
    throw refusal(
      "This table may modify or remove rows, so it cannot be made a blink table. Give one that only adds rows.",
    );
  }
  let shown: Uint32Array | undefined;
  let saved = NO_IDS;
  let isStarted = false;
  const table = await LiveTable.create([parent], context, () => ({
    fields: [...parent.fields],
    columns: [...parent.columns],
    retention: "blink",
    order: () => parent.order(),
    async tick([{ added }]) {
      saved = concatIds(saved, added);
      if (shown !== undefined && !isStarted) return NO_CHANGE;
      const removed = shown ?? NO_IDS;
      [shown, saved] = [saved, NO_IDS];
      return { ...NO_CHANGE, removed, added: shown };
    },
  }));
  const start = async (): Promise<void> => {
    isStarted = true;
    if (saved.length > 0) await table.requestTick();
  };
  return { table, start: () => void start() };
}
