import type { TableListing } from "../../database.js";
import { shortened } from "../grid/cells.js";
import { addressOf } from "../state/address.js";
import { closeFile, files, openFiles } from "../state/files.js";
import { listings, status } from "../state/link.js";
import { switchTheme, theme } from "../state/preferences.js";
import { view } from "../state/view.js";
import { IconButton } from "./controls.js";
import { Icon } from "./icon.js";
import { counted } from "./notices.js";

const STATUS_TEXTS = {
  connecting: "Connecting",
  connected: location.host,
  reconnecting: "Reconnecting",
  locked: "Needs the token",
};
const BYTES = new Intl.NumberFormat("en-US", {
  notation: "compact",
  style: "unit",
  unit: "byte",
  unitDisplay: "narrow",
});

function ListedTable({ listing: { name, rows, columns, live, partitioned } }: { readonly listing: TableListing }) {
  return (
    <li>
      <a href={addressOf({ table: name })} aria-current={view.value.table === name && "page"}>
        <Icon name={partitioned ? "partitioned" : "table"} />
        <b>{shortened(name)}</b>
        {live && <span class="live-dot" role="img" aria-label="live" title="Live" />}
        <small>
          {rows === undefined ? "on disk" : counted(rows, "row")} · {counted(columns, "col")}
        </small>
      </a>
    </li>
  );
}

export function OpenFileButton() {
  return (
    <label class="button">
      <Icon name="upload" /> Open a file
      <input
        type="file"
        multiple
        onChange={({ currentTarget }) => {
          openFiles(currentTarget.files);
          currentTarget.value = "";
        }}
      />
    </label>
  );
}

export function Sidebar() {
  return (
    <aside class="sidebar">
      <header>
        <img src="icon.svg" alt="" width={32} height={32} />
        Transept
      </header>
      <nav aria-label="Tables">
        <h2>Published</h2>
        {listings.value.length === 0 && status.value === "connected" && <p>No tables</p>}
        <ul>
          {listings.value.map((listing) => (
            <ListedTable key={listing.name} listing={listing} />
          ))}
        </ul>
        {files.value.length > 0 && <h2>Files</h2>}
        <ul>
          {files.value.map((file) => (
            <li key={file.name}>
              <a href={addressOf({ file: file.name })} aria-current={view.value.file === file.name && "page"}>
                <Icon name="file" />
                <b>{shortened(file.name)}</b>
                <small>{BYTES.format(file.size).replace("BB", "GB")}</small>
              </a>
              <IconButton icon="close" label={`Close ${file.name}`} onClick={() => closeFile(file)} />
            </li>
          ))}
        </ul>
      </nav>
      <OpenFileButton />
      <footer data-status={status.value}>
        <span>{STATUS_TEXTS[status.value]}</span>
        <IconButton
          icon="theme"
          label={`Use the ${theme.value === "dark" ? "light" : "dark"} theme`}
          onClick={switchTheme}
        />
      </footer>
    </aside>
  );
}
