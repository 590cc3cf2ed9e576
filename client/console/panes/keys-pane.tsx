import { useState } from "preact/hooks";
import type { Value } from "../../rows/objects.js";
import { Grid } from "../grid/grid.js";
import { Downloads } from "../parts/downloads.js";
import { FormulaBar } from "../parts/formula-bar.js";
import { keyTexts, type Partitions } from "../queries/partitions.js";
import { nextSort, sorted, withSteps } from "../queries/query.js";
import { type Outcome, useDerived } from "../queries/use-task.js";
import { change, type SortKey, type Step } from "../state/view.js";

/** A row for each constituent. Its filters are its own, since those of the view are about the constituents' rows. */
export function KeysPane({ partitions, name }: { readonly partitions: Outcome<Partitions>; readonly name: string }) {
  const [steps, setSteps] = useState<Step[]>([]);
  const [sort, setSort] = useState<SortKey[]>([]);
  const filtered = useDerived(partitions, ({ outer }, scope) => withSteps(outer, steps, scope), [steps]);
  const shown = useDerived(filtered, (query, scope) => sorted(query, sort, scope), [sort]);
  const { keys = [], isKeyed, outer } = partitions.value ?? {};

  function open(cellOf: (column: string) => Value | undefined): void {
    const values = keys.map((key) => cellOf(key.name));
    if (isKeyed && values.every((value) => value !== undefined))
      change({ part: "constituent", constituent: keyTexts(values, keys) });
  }

  return (
    <>
      <FormulaBar source={outer} steps={steps} onChange={setSteps} />
      <Grid
        label={`The keys of ${name}`}
        query={shown}
        identity={JSON.stringify([steps, sort])}
        sort={sort}
        onSort={(column, keepsOthers) => setSort(nextSort(sort, column, keepsOthers))}
        onOpen={open}
      >
        {isKeyed && <span>Double-click a key, or press Enter, to open it</span>}
        <Downloads table={shown.value?.table} name={`${name}_keys`} />
      </Grid>
    </>
  );
}
