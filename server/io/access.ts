import { realpathSync } from "node:fs";
import { lstat, realpath } from "node:fs/promises";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { invalid, TranseptError } from "../../errors/transept-error.js";

export interface AccessOptions {
  /** Relative paths start here. */
  readonly dataDir: string;
  /** `HOST` or `HOST:PORT`. */
  readonly allowedHosts: readonly string[];
  /** The server serves only its own user, who may name any file or host. */
  readonly unrestricted: boolean;
}

/** Where a path really leads, through every link, although its end may not exist yet. */
async function realLocation(path: string): Promise<string | undefined> {
  try {
    return await realpath(path);
  } catch {
    // A link to nowhere could be written through, to anywhere.
    if ((await lstat(path).catch(() => undefined))?.isSymbolicLink()) return undefined;
    const parent = await realLocation(dirname(path));
    return parent === undefined ? undefined : join(parent, basename(path));
  }
}

/** The files and hosts that clients may name. Every path and host from a client or a file passes through here. */
export class Access {
  readonly #options: AccessOptions;
  readonly #root: string;

  constructor(options: AccessOptions) {
    this.#options = options;
    try {
      this.#root = realpathSync(options.dataDir);
    } catch {
      throw invalid(
        `The data directory ${JSON.stringify(options.dataDir)} does not exist. Create it, or name another with --data-dir.`,
      );
    }
  }

  get unrestricted(): boolean {
    return this.#options.unrestricted;
  }

  /** The absolute path, if it stays inside the data directory. */
  async resolvePath(path: string): Promise<string> {
    if (path === "" || path.includes("\0"))
      throw invalid(`${JSON.stringify(path)} is not a path. Name a file or a directory.`);
    const absolute = resolve(this.#root, path);
    if (this.unrestricted) return absolute;
    const real = await realLocation(absolute);
    const inside = real === undefined ? ".." : relative(this.#root, real);
    if (inside === ".." || inside.startsWith(`..${sep}`) || isAbsolute(inside)) {
      throw new TranseptError(
        "PERMISSION_DENIED",
        `${JSON.stringify(path)} leads out of the server's data directory. Use a path inside it, or start the server with another --data-dir.`,
      );
    }
    return absolute;
  }

  /** Refuses a host that the operator did not allow. Call it before any connection. */
  requireHost(host: string, port: number): void {
    const names = [host, `${host}:${port}`].map((name) => name.toLowerCase());
    if (this.unrestricted || this.#options.allowedHosts.some((allowed) => names.includes(allowed.toLowerCase())))
      return;
    throw new TranseptError(
      "PERMISSION_DENIED",
      `The server may not connect to ${host}:${port}. Start it with --allow-host ${host}:${port}.`,
    );
  }
}
