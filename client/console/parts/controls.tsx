import type { ComponentChildren } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { Icon, type IconName } from "./icon.js";

interface IconButtonProps {
  readonly icon: IconName;
  readonly label: string;
  /** It keeps the focus, which a disabled button would drop. */
  readonly isOff?: boolean;
  onClick(): void;
}

export function IconButton({ icon, label, isOff, onClick }: IconButtonProps) {
  return (
    <button
      type="button"
      class="quiet square"
      aria-label={label}
      title={label}
      aria-disabled={isOff}
      onClick={() => isOff || onClick()}
    >
      <Icon name={icon} />
    </button>
  );
}

interface SwitchProps<Choice extends string> {
  readonly label: string;
  readonly choices: Readonly<Record<Choice, ComponentChildren>>;
  readonly value: Choice;
  onChange(choice: Choice): void;
}

/** One of a few choices. They are radio buttons, so the arrow keys move between them. */
export function Switch<Choice extends string>({ label, choices, value, onChange }: SwitchProps<Choice>) {
  const name = useId();
  return (
    <div class="switch" role="radiogroup" aria-label={label}>
      {(Object.keys(choices) as Choice[]).map((choice) => (
        <label key={choice}>
          <input type="radio" name={name} checked={choice === value} onChange={() => onChange(choice)} />
          {choices[choice]}
        </label>
      ))}
    </div>
  );
}

interface DialogProps {
  readonly title: string;
  readonly children: ComponentChildren;
  readonly actions: ComponentChildren;
  onClose(): void;
}

export function Dialog({ title, children, actions, onClose }: DialogProps) {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose}>
      <h2>{title}</h2>
      <div class="dialog-body">{children}</div>
      <footer>
        {actions}
        <button type="button" class="primary" onClick={() => dialog.current?.close()}>
          Done
        </button>
      </footer>
    </dialog>
  );
}
