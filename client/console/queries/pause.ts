/** Resolves after a time, or as soon as the signal aborts. Without a time it waits for the signal. */
export function pause(millis: number | undefined, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal.removeEventListener("abort", end);
      resolve();
    };
    const timer = millis === undefined ? undefined : setTimeout(end, millis);
    signal.addEventListener("abort", end);
    if (signal.aborted) end();
  });
}
