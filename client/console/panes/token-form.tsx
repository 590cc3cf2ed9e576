import { useLayoutEffect, useRef } from "preact/hooks";
import { Notice } from "../parts/notices.js";
import { token } from "../state/preferences.js";

export function TokenForm() {
  const input = useRef<HTMLInputElement>(null);
  useLayoutEffect(() => input.current?.focus(), []);

  function submit(event: Event): void {
    event.preventDefault();
    token.value = input.current?.value.trim();
  }

  return (
    <Notice title="This server needs its token">
      <p>Open the address that it printed when it started, or give the token here.</p>
      <form class="bar" onSubmit={submit}>
        <input
          ref={input}
          type="password"
          aria-label="Token"
          placeholder="Token"
          autocomplete="off"
          pattern="[ -~]+"
          required
        />
        <button type="submit" class="primary">
          Connect
        </button>
      </form>
      {token.value !== undefined && (
        <p class="refusal" role="alert">
          The last token was refused.
        </p>
      )}
    </Notice>
  );
}
