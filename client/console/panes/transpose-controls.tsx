import { AggregatePicker } from "../parts/aggregate-picker.js";
import { ColumnSelect, KeyPicker } from "../parts/column-pickers.js";
import { IconButton, Switch } from "../parts/controls.js";
import { type Aggregate, KINDS } from "../queries/aggregates.js";
import { type Column, isNumeric, isOrdered } from "../queries/columns.js";
import type { Layout } from "../queries/transpose.js";
import { change, type Measure, view } from "../state/view.js";

export function TransposeControls({ columns }: { readonly columns: readonly Column[] }) {
  const { rows, cols, measures, heat, chart } = view.value;
  const free = columns.filter(({ name }) => !rows.includes(name) && !cols.includes(name));
  const keyNames = free.filter(isOrdered).map(({ name }) => name);
  const namesFor = ({ kind }: Aggregate): string[] => columns.filter(KINDS[kind].accepts).map(({ name }) => name);
  // Another layout has other columns, so an order by the old ones would mean nothing.
  const arrange = (changes: Partial<Layout>): void => change({ ...changes, order: [] });

  /** It keeps its column where that suits the new kind. */
  function measureOf(aggregate: Aggregate, earlier?: string): Measure {
    const names = aggregate.kind === "count" ? [] : namesFor(aggregate);
    const wanted = [earlier, free.find(isNumeric)?.name, ...names];
    return { ...aggregate, column: wanted.find((name) => name !== undefined && names.includes(name)) };
  }

  return (
    <div class="wells">
      <KeyPicker label="Row key" names={keyNames} chosen={rows} onChange={(chosen) => arrange({ rows: chosen })} />
      <IconButton icon="swap" label="Swap rows and columns" onClick={() => arrange({ rows: cols, cols: rows })} />
      <KeyPicker label="Column key" names={keyNames} chosen={cols} onChange={(chosen) => arrange({ cols: chosen })} />
      <fieldset class="well measures">
        <legend>Aggregates</legend>
        {measures.map((measure, at) => {
          const replace = (next: Measure): void => arrange({ measures: measures.with(at, next) });
          return (
            <span key={`${at} of ${measures.length}`} class="chip">
              <AggregatePicker
                columns={columns}
                value={measure}
                onChange={(aggregate) => replace(measureOf(aggregate, measure.column))}
              />
              {measure.kind !== "count" && (
                <>
                  <small>of</small>
                  <ColumnSelect
                    label="Column"
                    names={namesFor(measure)}
                    value={measure.column}
                    onChange={(column) => replace({ ...measure, column })}
                  />
                </>
              )}
              {measures.length > 1 && (
                <IconButton
                  icon="close"
                  label="Remove the aggregate"
                  onClick={() => arrange({ measures: measures.toSpliced(at, 1) })}
                />
              )}
            </span>
          );
        })}
        <IconButton
          icon="plus"
          label="Add an aggregate"
          onClick={() =>
            arrange({ measures: [...measures, measureOf({ kind: columns.some(isNumeric) ? "sum" : "count" })] })
          }
        />
      </fieldset>
      <fieldset class="well plain">
        <legend>Show</legend>
        <label>
          <input type="checkbox" checked={heat} onChange={() => change({ heat: !heat })} /> Heat map
        </label>
        <Switch
          label="Chart"
          choices={{ none: "No chart", bar: "Bars", line: "Lines" }}
          value={chart}
          onChange={(chosen) => change({ chart: chosen })}
        />
      </fieldset>
    </div>
  );
}
