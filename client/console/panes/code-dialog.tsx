import { useRef, useState } from "preact/hooks";
import { Dialog, Switch } from "../parts/controls.js";
import { codeOf, LANGUAGES, type Language, type Recipe } from "../queries/code.js";

const CHOICES = Object.fromEntries(Object.keys(LANGUAGES).map((name) => [name, name])) as Record<Language, string>;

export function CodeDialog({ recipe, onClose }: { readonly recipe: Recipe; onClose(): void }) {
  const text = useRef<HTMLTextAreaElement>(null);
  const [language, setLanguage] = useState<Language>("TypeScript");
  const [copied, setCopied] = useState<Language | undefined>(undefined);
  const code = codeOf(recipe, language);

  function copy(): void {
    text.current?.select();
    // Unlike the newer clipboard, this also works on a page that came over plain HTTP.
    if (document.execCommand("copy")) setCopied(language);
  }

  const copier = (
    <button type="button" onClick={copy}>
      {copied === language ? "Copied" : "Copy"}
    </button>
  );
  return (
    <Dialog title="Copy as code" actions={copier} onClose={onClose}>
      <Switch<Language> label="Language" choices={CHOICES} value={language} onChange={setLanguage} />
      <textarea ref={text} aria-label="Code" readOnly rows={15} wrap="off" value={code} />
    </Dialog>
  );
}
