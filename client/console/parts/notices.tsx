/** What stands in for rows: while they load, when there are none, and when they cannot be had. */
import type { ComponentChildren } from "preact";
import type { TranseptError } from "../../../errors/transept-error.js";

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
}

export function Loading() {
  return <div class="loading" role="progressbar" aria-label="Loading" />;
}

export function Notice({ title, children }: { readonly title: string; readonly children?: ComponentChildren }) {
  return (
    <div class="notice">
      <div class="notice-plan" aria-hidden="true" />
      <h2>{title}</h2>
      <div>{children}</div>
    </div>
  );
}

/** An error in a query string ends with that string, or the part of it near the fault, and a caret under the place. */
export function placeOf({ message }: TranseptError): { reason: string; line?: string; column: number } {
  const [, reason = message, line, indent = ""] = /^(.*)\n {2}(.*)\n {2}( *)\^$/s.exec(message) ?? [];
  return { reason, line, column: indent.length };
}

export function ErrorText({ error }: { readonly error: TranseptError }) {
  const { reason, line, column } = placeOf(error);
  const word = line === undefined ? "" : (/^([\p{L}\p{N}_$]+|.)/u.exec(line.slice(column))?.[0] ?? " ");
  return (
    <div class="error" role="alert">
      {line !== undefined && (
        <code>
          {line.slice(0, column)}
          <mark>{word}</mark>
          {line.slice(column + word.length)}
        </code>
      )}
      <p>{reason}</p>
    </div>
  );
}

export function Failure({ error, onRetry }: { readonly error: TranseptError; onRetry(): void }) {
  return (
    <div class="notice failure">
      <h2>This cannot be shown</h2>
      <ErrorText error={error} />
      <button type="button" onClick={onRetry}>
        Try again
      </button>
    </div>
  );
}
