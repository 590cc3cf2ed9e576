/** Ways to choose among columns, of which there may be thousands. */
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { shortened } from "../grid/cells.js";
import { IconButton } from "./controls.js";

const MOST_LISTED = 200;

function useSearch(names: readonly string[]) {
  const [text, setText] = useState("");
  const found = names.filter((name) => name.toLowerCase().includes(text.toLowerCase()));
  const field = (
    <input
      type="search"
      aria-label="Find a column"
      placeholder="Find a column"
      value={text}
      onInput={({ currentTarget }) => setText(currentTarget.value)}
    />
  );
  const rest = found.length > MOST_LISTED && (
    <small>and {(found.length - MOST_LISTED).toLocaleString("en-US")} more</small>
  );
  return { field, listed: found.slice(0, MOST_LISTED), rest: found.length === 0 ? <small>No column</small> : rest };
}

function ColumnMenu({ names, onEnd }: { readonly names: readonly string[]; onEnd(name?: string): void }) {
  const menu = useRef<HTMLDivElement>(null);
  const { field, listed, rest } = useSearch(names);
  useLayoutEffect(() => menu.current?.querySelector("input")?.focus(), []);

  function onKeyDown(event: KeyboardEvent): void {
    const stops = [...(menu.current?.querySelectorAll<HTMLElement>("input, button") ?? [])];
    const at = stops.indexOf(event.target as HTMLElement);
    if (event.key === "Escape") onEnd();
    else if (event.key === "Enter" && at === 0) onEnd(listed[0]);
    else if (event.key === "ArrowDown" || event.key === "ArrowUp")
      stops[at + (event.key === "ArrowUp" ? -1 : 1)]?.focus();
    else return;
    event.preventDefault();
  }

  return (
    <div ref={menu} class="menu" role="menu" tabIndex={-1} onKeyDown={onKeyDown}>
      {field}
      {listed.map((name) => (
        <button key={name} type="button" role="menuitem" class="quiet" onClick={() => onEnd(name)}>
          {shortened(name)}
        </button>
      ))}
      {rest}
    </div>
  );
}

interface PickerProps {
  readonly label: string;
  readonly names: readonly string[];
  readonly chosen: readonly string[];
  onChange(chosen: string[]): void;
}

/** A few columns, in the order in which they were added. */
export function KeyPicker({ label, names, chosen, onChange }: PickerProps) {
  const adder = useRef<HTMLSpanElement>(null);
  const [isOpen, setOpen] = useState(false);

  function end(name?: string): void {
    adder.current?.querySelector("button")?.focus();
    setOpen(false);
    if (name !== undefined) onChange([...chosen, name]);
  }

  return (
    <fieldset class="well">
      <legend>{label}s</legend>
      {chosen.map((name) => (
        <span key={name} class="chip">
          <b>{shortened(name)}</b>
          <IconButton
            icon="close"
            label={`Remove ${name}`}
            onClick={() => onChange(chosen.filter((each) => each !== name))}
          />
        </span>
      ))}
      <span
        ref={adder}
        class="adder"
        onFocusOut={({ relatedTarget }) => adder.current?.contains(relatedTarget as Node) || setOpen(false)}
      >
        <IconButton icon="plus" label={`Add a ${label.toLowerCase()}`} onClick={() => setOpen(!isOpen)} />
        {isOpen && <ColumnMenu names={names} onEnd={end} />}
      </span>
    </fieldset>
  );
}

/** Any number of columns. */
export function ColumnChecklist({ label, names, chosen, onChange }: PickerProps) {
  const { field, listed, rest } = useSearch(names);
  const ticked = new Set(chosen);
  return (
    <fieldset class="checklist" aria-label={label}>
      <div class="bar">
        {field}
        <button type="button" class="quiet" onClick={() => onChange([...names])}>
          All
        </button>
        <button type="button" class="quiet" onClick={() => onChange([])}>
          None
        </button>
      </div>
      <div class="checks">
        {listed.map((name) => (
          <label key={name}>
            <input
              type="checkbox"
              checked={ticked.has(name)}
              onChange={() => onChange(names.filter((each) => ticked.has(each) !== (each === name)))}
            />
            <span>{shortened(name)}</span>
          </label>
        ))}
        {rest}
      </div>
    </fieldset>
  );
}

export function ColumnSelect({
  label,
  names,
  value,
  onChange,
}: Pick<PickerProps, "label" | "names"> & { readonly value?: string; onChange(name: string): void }) {
  // One that has gone is still what the view asks for, and the error says so.
  const all = value === undefined || names.includes(value) ? names : [value, ...names];
  return (
    <select aria-label={label} value={value} onChange={({ currentTarget }) => onChange(currentTarget.value)}>
      {all.map((name) => (
        <option key={name} value={name}>
          {shortened(name)}
        </option>
      ))}
    </select>
  );
}
