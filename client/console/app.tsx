import { useEffect, useState } from "preact/hooks";
import { shortened } from "./grid/cells.js";
import { PartitionedWorkspace } from "./panes/partitioned-workspace.js";
import { TokenForm } from "./panes/token-form.js";
import { FileWorkspace, TableWorkspace } from "./panes/workspace.js";
import { Loading, Notice } from "./parts/notices.js";
import { OpenFileButton, Sidebar } from "./parts/sidebar.js";
import { files, openFiles } from "./state/files.js";
import { database, listings, status, trouble } from "./state/link.js";
import { openView, view } from "./state/view.js";

function Content() {
  const db = database.value;
  const { table: tableName, file: fileName } = view.value;
  const listing = listings.value.find(({ name }) => name === tableName);
  const file = files.value.find(({ name }) => name === fileName);
  const first = tableName === undefined && fileName === undefined ? listings.value[0]?.name : undefined;
  useEffect(() => {
    if (first !== undefined) openView({ table: first });
  }, [first]);

  if (status.value === "locked") return <TokenForm />;
  if (db === undefined && trouble.value) return <Notice title="Waiting for the server">{trouble.value.message}</Notice>;
  if (db === undefined || first !== undefined) return <Loading />;
  if (file) return <FileWorkspace key={file.name} db={db} file={file} />;
  if (listing?.partitioned) return <PartitionedWorkspace key={listing.name} db={db} listing={listing} />;
  if (listing) return <TableWorkspace key={listing.name} db={db} listing={listing} />;
  if (tableName !== undefined)
    return (
      <Notice title={`There is no table “${shortened(tableName)}”`}>It will appear here if it is published.</Notice>
    );
  return (
    <Notice title={fileName === undefined ? "Nothing is published yet" : `Open “${shortened(fileName)}” again`}>
      <p>
        {fileName === undefined
          ? "Publish a table from TypeScript or Python, or drop a CSV or Parquet file on this page."
          : "A file stays only as long as its tab. Drop it on this page, and this view of it comes back."}
      </p>
      <OpenFileButton />
    </Notice>
  );
}

/** Whether files are being dragged over the page. Dropping them opens them. */
function useFileDrop(): boolean {
  const [isOver, setOver] = useState(false);
  useEffect(() => {
    const onDrag = (event: DragEvent): void => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      setOver(event.type === "dragover" || (event.type === "dragleave" && event.relatedTarget !== null));
      if (event.type === "drop") openFiles(event.dataTransfer.files);
    };
    for (const type of ["dragover", "dragleave", "drop"] as const) addEventListener(type, onDrag);
  }, []);
  return isOver;
}

export function App() {
  const isDropping = useFileDrop();
  const isStale = status.value === "reconnecting";
  return (
    <>
      <Sidebar />
      <main data-stale={isStale}>
        <Content />
      </main>
      {isStale && (
        <div class="banner" role="status">
          <b>Reconnecting.</b>{" "}
          {trouble.value?.code === "RESOURCE_EXHAUSTED"
            ? trouble.value.message
            : "The server is out of reach, so this may be out of date."}
        </div>
      )}
      {isDropping && <div class="drop">Drop a CSV or Parquet file to open it</div>}
    </>
  );
}
