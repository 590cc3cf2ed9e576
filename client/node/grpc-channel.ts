/** From a server's address to a gRPC client for it. */
import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { type ChannelCredentials, type ChannelOptions, Client, connectivityState, credentials } from "@grpc/grpc-js";
import { invalid, TranseptError } from "../../errors/transept-error.js";
import { GRPC_CHANNEL_OPTIONS } from "../../proto/wire.js";

const ADDRESS = /^(?:grpc(?:\+tcp)?:\/\/|(?<tls>grpc\+tls|grpcs):\/\/)?(?<address>[^/]+:\d+)\/?$/;

/** How long a call waits for a server that has gone, such as one that is restarting. */
const MOST_WAIT_MILLIS = 5000;

/** The pings find a peer that vanished without closing the socket. gRPC's own back-off grows to two minutes. */
const RECONNECTION = {
  "grpc.keepalive_time_ms": 60_000,
  "grpc.keepalive_timeout_ms": 60_000,
  "grpc.initial_reconnect_backoff_ms": 100,
  "grpc.max_reconnect_backoff_ms": 1000,
};

function trusting(tlsCa: string | undefined): ChannelCredentials {
  if (!tlsCa) return credentials.createSsl();
  try {
    const pem = readFileSync(tlsCa);
    new X509Certificate(pem);
    return credentials.createSsl(pem);
  } catch (caught) {
    const { message } = TranseptError.from(caught);
    throw invalid(`Cannot read certificates from ${JSON.stringify(tlsCa)}. Name a PEM file. (${message})`);
  }
}

/** @internal */
export function clientOpener(url: string, tlsCa: string | undefined): (options?: ChannelOptions) => Client {
  const { tls, address } = ADDRESS.exec(url)?.groups ?? {};
  if (address === undefined) {
    throw invalid(
      `${JSON.stringify(url)} is not a server's address. Write it as grpc://HOST:PORT, or grpc+tls://HOST:PORT.`,
    );
  }
  if (tls === undefined && tlsCa !== undefined)
    throw invalid(`The option tlsCa is for TLS. Write the address as grpc+tls://${address}.`);
  const security = tls === undefined ? credentials.createInsecure() : trusting(tlsCa ?? process.env.TRANSEPT_TLS_CA);
  return (options) =>
    new Client(address, security, { ...GRPC_CHANNEL_OPTIONS, ...RECONNECTION, "grpc.enable_retries": 0, ...options });
}

/** @internal Waits a little for the channel. It never fails, since the call that follows says more. */
export function awaitChannel(client: Client, signal: AbortSignal | undefined): Promise<void> | undefined {
  if (client.getChannel().getConnectivityState(true) === connectivityState.READY) return undefined;
  return new Promise((resolve) => {
    const resume = (): void => {
      signal?.removeEventListener("abort", resume);
      resolve();
    };
    signal?.addEventListener("abort", resume);
    client.waitForReady(Date.now() + MOST_WAIT_MILLIS, resume);
  });
}
