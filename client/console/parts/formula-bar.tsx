import type { ComponentChildren } from "preact";
import { useRef, useState } from "preact/hooks";
import { TranseptError } from "../../../errors/transept-error.js";
import { type Query, withSteps } from "../queries/query.js";
import { Scope } from "../queries/use-task.js";
import type { Step } from "../state/view.js";
import { IconButton, Switch } from "./controls.js";
import { ErrorText, placeOf } from "./notices.js";

const KINDS = {
  where: { label: "Filter", example: "Keep the rows that pass, as in Price > 100 && Sym != `ACORN`" },
  update: { label: "Formula", example: "Add a column, as in Value = Price * Size" },
};

interface FormulaBarProps {
  /** What the first step acts on. */
  readonly source: Query | undefined;
  readonly steps: readonly Step[];
  /** The pane's own buttons. */
  readonly children?: ComponentChildren;
  onChange(steps: Step[]): void;
}

/** Puts the caret where the error points, if that is in this text. */
function pointAt(input: HTMLInputElement, error: TranseptError): void {
  const { line, column } = placeOf(error);
  const start = line === undefined ? -1 : input.value.indexOf(line.replace(/^…|…$/g, ""));
  const at = start + column - Number(line?.startsWith("…"));
  if (start >= 0) input.setSelectionRange(at, at);
}

/** Filters and formulas, in order. The server checks one before it is taken, so a slip leaves the rows on show. */
export function FormulaBar({ source, steps, children, onChange }: FormulaBarProps) {
  const input = useRef<HTMLInputElement>(null);
  const [draft, setDraft] = useState<Step & { replaces?: Step }>({ kind: "where", text: "" });
  const [error, setError] = useState<TranseptError | undefined>(undefined);
  const checking = useRef<Scope | null>(null);

  function edit(next: typeof draft): void {
    checking.current?.stop();
    setDraft(next);
    setError(undefined);
  }

  async function submit(): Promise<void> {
    const step = { kind: draft.kind, text: draft.text.trim() };
    if (source === undefined || step.text === "") return;
    const next = steps.some((each) => each === draft.replaces)
      ? steps.map((each) => (each === draft.replaces ? step : each))
      : [...steps, step];
    const scope = new Scope();
    checking.current?.stop();
    checking.current = scope;
    try {
      await withSteps(source, next, scope);
      onChange(next);
      edit({ kind: step.kind, text: "" });
    } catch (caught) {
      if (scope.signal.aborted) return;
      setError(TranseptError.from(caught));
      if (input.current) pointAt(input.current, TranseptError.from(caught));
    } finally {
      scope.close();
    }
  }

  return (
    <div class="formula-bar">
      <div class="bar">
        <div class="formula-field" data-invalid={error !== undefined}>
          <Switch
            label="Kind of step"
            choices={{ where: KINDS.where.label, update: KINDS.update.label }}
            value={draft.kind}
            onChange={(kind) => edit({ ...draft, kind })}
          />
          <input
            ref={input}
            type="text"
            aria-label="Query string"
            aria-invalid={error !== undefined}
            placeholder={KINDS[draft.kind].example}
            spellcheck={false}
            autocomplete="off"
            value={draft.text}
            onInput={({ currentTarget }) => edit({ ...draft, text: currentTarget.value })}
            onKeyDown={({ key, isComposing }) => {
              if (key === "Enter" && !isComposing) void submit();
              if (key === "Escape") edit({ kind: draft.kind, text: "" });
            }}
          />
          {error && <ErrorText error={error} />}
        </div>
        {children}
      </div>
      {steps.length > 0 && (
        <ol class="chips" aria-label="Steps">
          {steps.map((step, at) => (
            <li key={at} class="chip" data-edited={step === draft.replaces}>
              <button
                type="button"
                class="quiet"
                title="Edit"
                onClick={() => {
                  edit({ ...step, replaces: step });
                  input.current?.focus();
                }}
              >
                <small>{KINDS[step.kind].label}</small> <code>{step.text}</code>
              </button>
              <IconButton
                icon="close"
                label={`Remove ${step.text}`}
                onClick={() => onChange(steps.filter((each) => each !== step))}
              />
            </li>
          ))}
        </ol>
      )}
    </div>
  );
}
