import type { ComponentChildren } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { cellText } from "../../rows/cell-text.js";
import { counted, Failure, Loading, Notice } from "../parts/notices.js";
import type { Query } from "../queries/query.js";
import { type Outcome, useTask } from "../queries/use-task.js";
import { isVisible } from "../state/link.js";
import { shortened } from "./cells.js";
import { RowWindow } from "./row-window.js";
import { Sheet, type SheetOptions, type Summary } from "./sheet.js";

interface GridProps extends SheetOptions {
  readonly label: string;
  readonly query: Outcome<Query>;
  /** When this changes the rows are others, so the grid goes back to the top. */
  readonly identity: string;
  /** For the line under the grid. */
  readonly children?: ComponentChildren;
}

export function Grid({ label, query, identity, children, ...options }: GridProps) {
  const holder = useRef<HTMLDivElement>(null);
  const sheet = useRef<Sheet | null>(null);
  const [summary, setSummary] = useState<Summary | undefined>(undefined);

  useLayoutEffect(() => {
    const made = new Sheet(holder.current as HTMLElement, label, options, setSummary);
    sheet.current = made;
    return () => made.close();
  }, []);
  // The handlers are new at each rendering, and drawing renders, so only what shows may start a drawing.
  const latest = useRef(options);
  latest.current = options;
  const { sort, pinned, ranges } = options;
  useEffect(() => {
    const onSort: SheetOptions["onSort"] = (...args) => latest.current.onSort(...args);
    sheet.current?.setOptions({ sort, pinned, ranges, onSort, onOpen: (cellOf) => latest.current.onOpen?.(cellOf) });
  }, [JSON.stringify(sort), pinned, ranges]);
  // At once, since it drops the cursor, which the next key may move.
  useLayoutEffect(() => sheet.current?.scrollToTop(), [identity]);

  const following = useTask(
    async function* (scope) {
      if (query.value === undefined || !isVisible.value || sheet.current === null) return;
      const window = new RowWindow(query.value, sheet.current.area, scope.signal);
      let isFirst = true;
      for await (const _ of window.updates()) {
        await sheet.current.show(window);
        if (isFirst) yield window;
        isFirst = false;
      }
    },
    [query.value, isVisible.value],
  );

  const error = query.error ?? following.error;
  const isLoading = error === undefined && (query.isLoading || following.isLoading);
  const selected = summary?.selected;
  const exact = selected && cellText(selected.value, selected.column.type);
  useEffect(() => {
    const copy = (event: ClipboardEvent): void => {
      if (exact === undefined || !holder.current?.contains(document.activeElement)) return;
      event.clipboardData?.setData("text/plain", exact);
      event.preventDefault();
    };
    document.addEventListener("copy", copy);
    return () => document.removeEventListener("copy", copy);
  }, [exact]);

  return (
    <section class="grid" aria-busy={isLoading}>
      <div class="grid-body">
        <div ref={holder} class="grid-holder" inert={error !== undefined} />
        {isLoading && <Loading />}
        {error && <Failure error={error} onRetry={query.error ? query.retry : following.retry} />}
        {!isLoading && !error && summary?.rows === 0 && (
          <Notice title="No rows">
            {query.value?.isLive
              ? "They will appear here as they arrive."
              : "The table is empty, or its filters leave nothing."}
          </Notice>
        )}
      </div>
      <footer class="grid-footer">
        <span class="extent">
          {summary && !error && `${counted(summary.rows, "row")} × ${counted(summary.columns, "column")}`}
        </span>
        <span class="selected">
          {selected && !error && (
            <>
              <b>{shortened(selected.column.name)}</b>{" "}
              <code data-null={selected.value === null}>{shortened(exact ?? "")}</code>
            </>
          )}
        </span>
        {children}
      </footer>
    </section>
  );
}
