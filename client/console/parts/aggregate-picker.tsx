import { type Aggregate, KIND_NAMES, KINDS, type KindName } from "../queries/aggregates.js";
import { type Column, isNumeric } from "../queries/columns.js";
import { ColumnSelect } from "./column-pickers.js";

const USUAL_PERCENTILE = "0.95";

interface AggregatePickerProps {
  readonly columns: readonly Column[];
  readonly value: Aggregate;
  onChange(aggregate: Aggregate): void;
}

/** The kind of aggregate, and its percentile or weight if it has one. */
export function AggregatePicker({ columns, value: { kind, argument }, onChange }: AggregatePickerProps) {
  const weights = columns.filter(isNumeric).map(({ name }) => name);
  const offered = KIND_NAMES.filter((name) => name === kind || columns.some(KINDS[name].accepts));

  function choose(chosen: KindName): void {
    const takes = KINDS[chosen].argument;
    const first = takes && { percentile: USUAL_PERCENTILE, weight: weights.at(-1) }[takes];
    onChange({ kind: chosen, argument: takes === KINDS[kind].argument ? argument : first });
  }

  return (
    <>
      <select
        aria-label="Aggregate"
        value={kind}
        onChange={({ currentTarget }) => choose(currentTarget.value as KindName)}
      >
        {offered.map((name) => (
          <option key={name} value={name}>
            {KINDS[name].label}
          </option>
        ))}
      </select>
      {KINDS[kind].argument === "percentile" && (
        <input
          type="number"
          aria-label="Percentile, from 0 to 1"
          min={0}
          max={1}
          step="any"
          required
          defaultValue={argument}
          onChange={({ currentTarget }) =>
            currentTarget.reportValidity() && onChange({ kind, argument: currentTarget.value })
          }
        />
      )}
      {KINDS[kind].argument === "weight" && (
        <>
          <small>by</small>
          <ColumnSelect
            label="Weight"
            names={weights}
            value={argument}
            onChange={(name) => onChange({ kind, argument: name })}
          />
        </>
      )}
    </>
  );
}
