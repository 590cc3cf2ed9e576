/** Keeps the view and the address's fragment equal. A fragment is never sent to a server. */
import { parse } from "valibot";
import { token } from "./preferences.js";
import { BLANK_VIEW, type View, ViewSchema, view } from "./view.js";

/** The others are JSON. */
const PLAIN_TEXT = new Set(["table", "file", "mode", "part", "chart"]);

function readParameter(name: string, text: string): unknown {
  try {
    return PLAIN_TEXT.has(name) ? text : JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function addressOf(shown: Partial<View>): string {
  const changed = Object.entries(shown).filter(
    ([name, value]) => JSON.stringify(value) !== JSON.stringify(BLANK_VIEW[name as keyof View]),
  );
  const texts = changed.map(([name, value]) => [name, PLAIN_TEXT.has(name) ? String(value) : JSON.stringify(value)]);
  return `#${new URLSearchParams(texts)}`;
}

export function followAddress(): void {
  let written = BLANK_VIEW;
  const read = (): void => {
    const parameters = new URLSearchParams(location.hash.slice(1));
    token.value = parameters.get("token") ?? token.value;
    const entries = [...parameters].map(([name, text]) => [name, readParameter(name, text)]);
    // The address that a restarted server prints brings only a token, and what was on show stays.
    written =
      parameters.size === 1 && parameters.has("token")
        ? { ...written }
        : parse(ViewSchema, Object.fromEntries(entries));
    view.value = written;
  };
  read();
  addEventListener("hashchange", read);
  // This also takes the token out, so that the address is safe to pass on.
  view.subscribe((shown) => {
    const isElsewhere = (["table", "file", "mode", "part"] as const).some((name) => shown[name] !== written[name]);
    const wasSomewhere = (written.table ?? written.file) !== undefined;
    history[isElsewhere && wasSomewhere ? "pushState" : "replaceState"](null, "", addressOf(shown));
    document.title = [shown.table ?? shown.file, "Transept"].filter(Boolean).join(" · ");
    written = shown;
  });
}
