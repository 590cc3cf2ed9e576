import { Code, ConnectError } from "@connectrpc/connect";
import { codeToString } from "@connectrpc/connect/protocol-connect";
import { createConnectTransport } from "@connectrpc/connect-web";
import { type ErrorCode, TranseptError } from "../../../errors/transept-error.js";
import { abortError, type Transport } from "../../transport.js";

/** Calls the server that served the page. `onLost` hears of a call that the network, not the server, ended. */
export function browserTransport(onLost: () => void): Transport {
  const connect = createConnectTransport({ baseUrl: new URL(".", location.href).href, useBinaryFormat: true });

  function toError(caught: unknown, signal: AbortSignal | undefined): TranseptError {
    if (signal?.aborted) return abortError(signal);
    const { code, rawMessage } = ConnectError.from(caught);
    // The server never gives this code.
    if (code === Code.Unknown) {
      onLost();
      return new TranseptError("UNAVAILABLE", `Cannot reach the server. Check that it is running. (${rawMessage})`);
    }
    const name = code === Code.Canceled ? "CANCELLED" : codeToString(code).toUpperCase();
    return new TranseptError(name as ErrorCode, rawMessage);
  }

  return {
    async unary(method, input, { headers, signal }) {
      try {
        return (await connect.unary(method, signal, undefined, headers, input as never)).message;
      } catch (caught) {
        throw toError(caught, signal);
      }
    },

    async *stream(method, input, { headers, signal }) {
      const leaving = new AbortController();
      const either = AbortSignal.any(signal ? [signal, leaving.signal] : [leaving.signal]);
      const request = (async function* () {
        yield input as never;
      })();
      try {
        yield* (await connect.stream(method, either, undefined, headers, request)).message;
      } catch (caught) {
        throw toError(caught, signal);
      } finally {
        leaving.abort();
      }
    },

    async close() {},
  };
}
