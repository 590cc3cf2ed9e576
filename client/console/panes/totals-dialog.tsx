import { useState } from "preact/hooks";
import { AggregatePicker } from "../parts/aggregate-picker.js";
import { ColumnChecklist } from "../parts/column-pickers.js";
import { Dialog, IconButton, Switch } from "../parts/controls.js";
import { Icon } from "../parts/icon.js";
import { KIND_NAMES, KINDS } from "../queries/aggregates.js";
import type { Column } from "../queries/columns.js";
import { chosenColumns, eligibleColumns } from "../queries/totals.js";
import { change, type Total, view } from "../state/view.js";

/** Each change shows in the grid at once. */
export function TotalsDialog({ columns, onClose }: { readonly columns: readonly Column[]; onClose(): void }) {
  const { totals } = view.value;
  /** What tells the rows apart, so that one keeps the focus as it moves. */
  const [ids, setIds] = useState(() => totals.map((_, at) => at));
  const [opened, setOpened] = useState<number | undefined>(undefined);

  function arrange(order: (positions: number[]) => number[]): void {
    const positions = order(totals.map((_, at) => at));
    setIds(positions.map((at) => ids[at]));
    change({ totals: positions.map((at) => totals[at]) });
  }

  function add(): void {
    const isUseful = (name: Total["kind"]) => !KINDS[name].argument && columns.some(KINDS[name].accepts);
    const kind = KIND_NAMES.find((name) => isUseful(name) && totals.every((total) => total.kind !== name)) ?? "count";
    setIds([...ids, Math.max(0, ...ids) + 1]);
    change({ totals: [...totals, { kind, place: totals.at(-1)?.place ?? "bottom" }] });
  }

  const swap = (at: number, to: number) => arrange((all) => all.with(at, to).with(to, at));
  const edit = (at: number, changes: Partial<Total>) =>
    change({ totals: totals.with(at, { ...totals[at], ...changes }) });
  const adder = (
    <button type="button" onClick={add}>
      <Icon name="plus" /> Add a row
    </button>
  );

  return (
    <Dialog title="Aggregate Columns" actions={adder} onClose={onClose}>
      <p>Rows that stay at the top or the bottom of the table. They follow its filters and its ticks.</p>
      <ol class="totals">
        {totals.map((total, at) => {
          const [id, names, chosen] = [ids[at], eligibleColumns(total, columns), chosenColumns(total, columns)];
          return (
            <li key={id}>
              <div class="bar">
                <AggregatePicker columns={columns} value={total} onChange={(aggregate) => edit(at, aggregate)} />
                <button
                  type="button"
                  class="quiet"
                  aria-expanded={opened === id}
                  onClick={() => setOpened(opened === id ? undefined : id)}
                >
                  {chosen.length} of {names.length} columns <Icon name={opened === id ? "up" : "down"} />
                </button>
                <span class="spacer" />
                <Switch
                  label="Place"
                  choices={{ top: "Top", bottom: "Bottom" }}
                  value={total.place}
                  onChange={(place) => edit(at, { place })}
                />
                <IconButton icon="up" label="Move up" isOff={at === 0} onClick={() => swap(at, at - 1)} />
                <IconButton
                  icon="down"
                  label="Move down"
                  isOff={at === totals.length - 1}
                  onClick={() => swap(at, at + 1)}
                />
                <IconButton icon="close" label="Delete" onClick={() => arrange((all) => all.toSpliced(at, 1))} />
              </div>
              {opened === id && (
                <ColumnChecklist
                  label="Columns"
                  names={names}
                  chosen={chosen}
                  onChange={(picked) => edit(at, { columns: picked.length === names.length ? undefined : picked })}
                />
              )}
            </li>
          );
        })}
      </ol>
    </Dialog>
  );
}
