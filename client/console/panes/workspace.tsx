/** One table or file: its heading, and the pane for the mode that it is in. */
import type { Database, TableListing } from "../../database.js";
import { shortened } from "../grid/cells.js";
import { Switch } from "../parts/controls.js";
import { Icon } from "../parts/icon.js";
import { describe } from "../queries/query.js";
import { useTask } from "../queries/use-task.js";
import { uploaded } from "../state/files.js";
import { change, view } from "../state/view.js";
import { type PaneProps, TablePane } from "./table-pane.js";
import { TransposePane } from "./transpose-pane.js";

/** What shows that a name now stands for another table, or that a live one has gained columns. */
export function versionOf({ live, rows, columns }: TableListing): string {
  return `${live || rows} by ${columns}`;
}

interface HeadingProps {
  readonly name: string;
  readonly kind: string;
  readonly isLive?: boolean;
  readonly hasModes?: boolean;
}

export function Heading({ name, kind, isLive, hasModes = true }: HeadingProps) {
  const choices = {
    table: [<Icon key="icon" name="table" />, "Table"],
    transpose: [<Icon key="icon" name="transpose" />, "Transpose"],
  };
  return (
    <header class="heading">
      <h1>{shortened(name)}</h1>
      <span class="badge" data-live={isLive}>
        {isLive && <span class="live-dot" />} {kind}
      </span>
      <span class="spacer" />
      {hasModes && (
        <Switch label="Mode" choices={choices} value={view.value.mode} onChange={(mode) => change({ mode })} />
      )}
    </header>
  );
}

export function ModePane(props: PaneProps) {
  return view.value.mode === "table" ? <TablePane {...props} /> : <TransposePane {...props} />;
}

export function TableWorkspace({ db, listing }: { readonly db: Database; readonly listing: TableListing }) {
  const { name, live } = listing;
  const source = useTask((scope) => describe(db.table(name), scope), [db, versionOf(listing)]);
  return (
    <>
      <Heading name={name} kind={live ? "live" : "static"} isLive={live} />
      <ModePane source={source} origin={{ name, isFile: false }} />
    </>
  );
}

export function FileWorkspace({ db, file }: { readonly db: Database; readonly file: File }) {
  const source = useTask(async (scope) => describe(await uploaded(file, db), scope), [db, file]);
  return (
    <>
      <Heading name={file.name} kind="only in this tab" />
      <ModePane source={source} origin={{ name: file.name, isFile: true }} />
    </>
  );
}
