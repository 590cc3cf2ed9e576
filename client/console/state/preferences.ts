/** What the browser remembers between visits, and shares between its tabs. */
import { computed, effect, type Signal, signal } from "@preact/signals";

/** A browser may refuse storage, and then the value lasts as long as the page. */
function storage(): Storage | undefined {
  try {
    return localStorage;
  } catch {
    return undefined;
  }
}

function remembered(key: string): Signal<string | undefined> {
  const read = (): string | undefined => storage()?.getItem(key) ?? undefined;
  const value = signal(read());
  value.subscribe((text) => text === undefined || storage()?.setItem(key, text));
  addEventListener("storage", (event) => {
    if (event.key === key) value.value = read();
  });
  return value;
}

export const token = remembered("transept.token");

const chosenTheme = remembered("transept.theme");
const darkness = matchMedia("(prefers-color-scheme: dark)");
const prefersDark = signal(darkness.matches);

export const theme = computed(() => chosenTheme.value ?? (prefersDark.value ? "dark" : "light"));

export function switchTheme(): void {
  chosenTheme.value = theme.value === "dark" ? "light" : "dark";
}

export function applyTheme(): void {
  darkness.addEventListener("change", ({ matches }) => {
    prefersDark.value = matches;
  });
  effect(() => {
    document.documentElement.dataset.theme = theme.value;
  });
}
