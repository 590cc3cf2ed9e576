import { useState } from "preact/hooks";
import { Grid } from "../grid/grid.js";
import { Downloads } from "../parts/downloads.js";
import { FormulaBar } from "../parts/formula-bar.js";
import { Icon } from "../parts/icon.js";
import { ErrorText } from "../parts/notices.js";
import type { Origin } from "../queries/code.js";
import { nextSort, type Query, sorted, withSteps } from "../queries/query.js";
import { followTotals } from "../queries/totals.js";
import { type Outcome, useDerived } from "../queries/use-task.js";
import { change, view } from "../state/view.js";
import { TotalsDialog } from "./totals-dialog.js";

export interface PaneProps {
  readonly source: Outcome<Query>;
  readonly origin: Origin;
}

export function TablePane({ source, origin }: PaneProps) {
  const { steps, sort, totals } = view.value;
  const [isEditing, setEditing] = useState(false);
  const filtered = useDerived(source, (query, scope) => withSteps(query, steps, scope), [steps]);
  const shown = useDerived(filtered, (query, scope) => sorted(query, sort, scope), [sort]);
  const pinned = useDerived(filtered, (query, scope) => followTotals(query, totals, scope), [totals]);
  return (
    <>
      <FormulaBar source={source.value} steps={steps} onChange={(next) => change({ steps: next })}>
        <button type="button" disabled={filtered.value === undefined} onClick={() => setEditing(true)}>
          <Icon name="sigma" /> Aggregate Columns
        </button>
      </FormulaBar>
      {pinned.error && !filtered.error && <ErrorText error={pinned.error} />}
      <Grid
        label={origin.name}
        query={shown}
        identity={JSON.stringify([origin.partitions?.constituent, steps, sort])}
        sort={sort}
        pinned={pinned.value}
        onSort={(column, keepsOthers) => change({ sort: nextSort(sort, column, keepsOthers) })}
      >
        <Downloads table={shown.value?.table} name={origin.name} />
      </Grid>
      {isEditing && <TotalsDialog columns={filtered.value?.columns ?? []} onClose={() => setEditing(false)} />}
    </>
  );
}
