import { useState } from "preact/hooks";
import { Grid } from "../grid/grid.js";
import { TransposeChart } from "../parts/chart.js";
import { Downloads } from "../parts/downloads.js";
import { FormulaBar } from "../parts/formula-bar.js";
import { Icon } from "../parts/icon.js";
import { ErrorText, Failure, Notice } from "../parts/notices.js";
import { nextSort, sorted, withSteps } from "../queries/query.js";
import { followRanges, followTranspose, orderOf } from "../queries/transpose.js";
import { useDerived } from "../queries/use-task.js";
import { change, view } from "../state/view.js";
import { CodeDialog } from "./code-dialog.js";
import type { PaneProps } from "./table-pane.js";
import { TransposeControls } from "./transpose-controls.js";

const nothing = Promise.resolve(undefined);

export function TransposePane({ source, origin }: PaneProps) {
  const chosen = view.value;
  const { steps, rows, cols, measures, order, heat, chart } = chosen;
  const isComplete = rows.length > 0 && cols.length > 0;
  const [showsCode, setShowsCode] = useState(false);
  const filtered = useDerived(source, (query, scope) => withSteps(query, steps, scope), [steps]);
  const wide = useDerived(filtered, (query, scope) => (isComplete ? followTranspose(query, chosen, scope) : nothing), [
    rows,
    cols,
    measures,
  ]);
  const shown = useDerived(wide, (query, scope) => sorted(query, orderOf(chosen, query), scope), [order]);
  const ranges = useDerived(
    filtered,
    (query, scope) => (isComplete && heat ? followRanges(query, chosen, scope) : nothing),
    [rows, cols, measures, heat],
  );
  const sort = wide.value ? orderOf(chosen, wide.value) : [];

  return (
    <>
      <FormulaBar source={source.value} steps={steps} onChange={(next) => change({ steps: next })}>
        <button type="button" disabled={!isComplete || wide.value === undefined} onClick={() => setShowsCode(true)}>
          <Icon name="code" /> Copy as code
        </button>
      </FormulaBar>
      <TransposeControls columns={filtered.value?.columns ?? []} />
      {ranges.error && !wide.error && isComplete && <ErrorText error={ranges.error} />}
      {isComplete ? (
        <>
          {chart !== "none" && <TransposeChart wide={shown} type={chart} />}
          <Grid
            label={`${origin.name}, transposed`}
            query={shown}
            identity={JSON.stringify([origin.partitions?.constituent, steps, rows, cols, order])}
            sort={sort}
            ranges={ranges.value}
            onSort={(column, keepsOthers) => change({ order: nextSort(sort, column, keepsOthers) })}
          >
            <Downloads table={shown.value?.table} name={origin.name} />
          </Grid>
        </>
      ) : (
        <div class="grid-body">
          {filtered.error ? (
            <Failure error={filtered.error} onRetry={filtered.retry} />
          ) : (
            <Notice title={`Add a ${rows.length === 0 ? "row" : "column"} key`}>
              A transpose has a row for each row key and a column for each column key, with an aggregate where they
              cross.
            </Notice>
          )}
        </div>
      )}
      {showsCode && source.value && (
        <CodeDialog
          recipe={{ ...chosen, origin, order: sort, columns: source.value.columns, isLive: source.value.isLive }}
          onClose={() => setShowsCode(false)}
        />
      )}
    </>
  );
}
