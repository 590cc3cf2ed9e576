import type { Database, TableListing } from "../../database.js";
import { shortened } from "../grid/cells.js";
import { IconButton, Switch } from "../parts/controls.js";
import { Notice } from "../parts/notices.js";
import {
  type Choice,
  choicesOf,
  labelOfConstituent,
  MOST_CHOICES,
  openConstituent,
  openPartitions,
} from "../queries/partitions.js";
import { describe } from "../queries/query.js";
import { polled, useDerived, useTask } from "../queries/use-task.js";
import { type Constituent, change, view } from "../state/view.js";
import { KeysPane } from "./keys-pane.js";
import { Heading, ModePane, versionOf } from "./workspace.js";

function ConstituentPicker({ choices, chosen }: { readonly choices: readonly Choice[]; readonly chosen: Constituent }) {
  const found = choices.findIndex(({ constituent }) => JSON.stringify(constituent) === JSON.stringify(chosen));
  const all = found >= 0 ? choices : [{ constituent: chosen, label: labelOfConstituent(chosen) }, ...choices];
  const at = Math.max(0, found);
  const choose = (position: number): void => change({ constituent: all[position].constituent });
  return (
    <>
      <IconButton icon="left" label="Previous constituent" isOff={at === 0} onClick={() => choose(at - 1)} />
      <select aria-label="Key" value={at} onChange={({ currentTarget }) => choose(currentTarget.selectedIndex)}>
        {all.map(({ label }, position) => (
          <option key={position} value={position}>
            {shortened(label)}
          </option>
        ))}
        {choices.length === MOST_CHOICES && <option disabled>Keys lists them all</option>}
      </select>
      <IconButton icon="right" label="Next constituent" isOff={at === all.length - 1} onClick={() => choose(at + 1)} />
    </>
  );
}

export function PartitionedWorkspace({ db, listing }: { readonly db: Database; readonly listing: TableListing }) {
  const { name, live } = listing;
  const { part } = view.value;
  const partitions = useTask((scope) => openPartitions(db.partitionedTable(name), scope), [db, versionOf(listing)]);
  const choices = useDerived(partitions, (opened, scope) => polled(live, scope, choicesOf(opened, scope)), []);
  const constituent = part === "constituent" ? (view.value.constituent ?? choices.value?.[0]?.constituent) : undefined;
  const source = useDerived(
    partitions,
    async (opened, scope) => {
      if (part === "merged") return describe(scope.own(opened.whole.merge()), scope);
      return constituent === undefined ? undefined : describe(await openConstituent(opened, constituent, scope), scope);
    },
    [part, JSON.stringify(constituent)],
  );
  const keys = partitions.value?.keys ?? [];
  const origin = { name, isFile: false, partitions: { keys, constituent } };
  const awaitsKey = part === "constituent" && constituent === undefined;

  return (
    <>
      <Heading name={name} kind={`${live ? "live" : "static"}, partitioned`} isLive={live} hasModes={part !== "keys"} />
      <div class="bar partition-bar">
        <Switch
          label="Part"
          choices={{ constituent: "Constituent", keys: "Keys", merged: "Merged" }}
          value={part}
          onChange={(chosen) => change({ part: chosen })}
        />
        {constituent !== undefined && (
          <>
            <small>{shortened(keys.map((key) => key.name).join(" · "))}</small>
            <ConstituentPicker choices={choices.value ?? []} chosen={constituent} />
          </>
        )}
      </div>
      {part === "keys" ? (
        <KeysPane partitions={partitions} name={name} />
      ) : awaitsKey && choices.value?.length === 0 ? (
        <div class="grid-body">
          <Notice title="No constituents">{live && "The first will appear here when it arrives."}</Notice>
        </div>
      ) : (
        <ModePane source={awaitsKey ? { ...choices, value: undefined } : source} origin={origin} />
      )}
    </>
  );
}
