/** What keeps other sites' pages, open in the same browser, away from the server. */
import type { IncomingHttpHeaders } from "node:http";
import { BlockList, isIP } from "node:net";
import { TranseptError } from "../../../errors/transept-error.js";

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "font-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
];

/** Sent with every response. */
export const SAFETY_HEADERS = new Map([
  ["content-security-policy", POLICY.join("; ")],
  ["x-content-type-options", "nosniff"],
  ["referrer-policy", "no-referrer"],
  ["cross-origin-opener-policy", "same-origin"],
  ["cross-origin-resource-policy", "same-origin"],
  ["cache-control", "no-store"],
]);

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet("127.0.0.0", 8);
LOOPBACK.addAddress("::1", "ipv6");

export function isLoopback(host: string): boolean {
  const address = host.replace(/^\[(.*)\]$/, "$1");
  const family = isIP(address);
  return family === 0 ? address === "localhost" : LOOPBACK.check(address, family === 6 ? "ipv6" : "ipv4");
}

const parseUrl = (text: string): URL | undefined => (URL.canParse(text) ? new URL(text) : undefined);

/**
 * Refuses a request from another site's page. On loopback it also refuses a name that is not this machine's, since a
 * site can point its own name at 127.0.0.1. The port is not checked, because a tunnel may change it.
 */
export function requireOwnSite({ host = "", origin }: IncomingHttpHeaders, isBoundToLoopback: boolean): void {
  const asked = /^[\w.:[\]-]+$/.test(host) ? parseUrl(`http://${host}`) : undefined;
  if (asked === undefined || (isBoundToLoopback && !isLoopback(asked.hostname))) {
    throw new TranseptError(
      "PERMISSION_DENIED",
      `This server does not answer to the host ${JSON.stringify(host)}. Use the address that it printed, or start it with --host.`,
    );
  }
  // Either scheme may be the page's own, since a proxy in front may have ended TLS.
  if (origin !== undefined && !["http", "https"].some((scheme) => origin === new URL(`${scheme}://${host}`).origin)) {
    throw new TranseptError(
      "PERMISSION_DENIED",
      `A page at ${JSON.stringify(origin)} may not call this server. Open the console at the server's own address.`,
    );
  }
}
