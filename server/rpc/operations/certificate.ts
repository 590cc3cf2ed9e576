import { readFileSync, unwatchFile, watchFile } from "node:fs";
import { createSecureContext } from "node:tls";
import { ServerCredentials } from "@grpc/grpc-js";
import { invalid, TranseptError } from "../../../errors/transept-error.js";
import type { ServerState } from "../dispatcher.js";

/** The paths of two PEM files, or their contents. */
export interface KeyPair<Form> {
  readonly cert: Form;
  readonly key: Form;
}

/** Polling, unlike an event, also sees a link that was pointed elsewhere, which is how mounted secrets change. */
const POLL = { interval: 1000, persistent: false };

function readPair({ cert, key }: KeyPair<string>): KeyPair<Buffer> {
  try {
    const pair = { cert: readFileSync(cert), key: readFileSync(key) };
    if (pair.cert.length === 0 || pair.key.length === 0) throw new Error("a file is empty");
    createSecureContext(pair);
    return pair;
  } catch (caught) {
    throw invalid(
      `Cannot use the certificate ${JSON.stringify(cert)} with the key ${JSON.stringify(key)}. Give a PEM certificate chain and its unencrypted key. (${TranseptError.from(caught).message})`,
    );
  }
}

/** The certificate of both ports. It follows its files, since a restart to renew it would lose every table. */
export class Certificate extends ServerCredentials {
  pair: KeyPair<Buffer>;
  /** Told of each renewal. gRPC follows by itself. */
  readonly listeners = new Set<(pair: KeyPair<Buffer>) => void>();
  readonly #paths: KeyPair<string>;

  constructor(paths: KeyPair<string>, log: ServerState["log"]) {
    const pair = readPair(paths);
    super({}, pair);
    this.pair = pair;
    this.#paths = paths;
    const renew = (): void => {
      try {
        this.pair = readPair(paths);
      } catch (caught) {
        log.error(`The earlier certificate stays in use. ${TranseptError.from(caught).message}`);
        return;
      }
      this.updateSecureContextOptions(this.pair);
      for (const listener of this.listeners) listener(this.pair);
      log.info("renewed the certificate");
    };
    for (const path of Object.values(paths)) watchFile(path, POLL, renew);
  }

  override _equals(other: ServerCredentials): boolean {
    return this === other;
  }

  close(): void {
    for (const path of Object.values(this.#paths)) unwatchFile(path);
  }
}
