import { hash, timingSafeEqual } from "node:crypto";
import { TranseptError } from "../../errors/transept-error.js";

const digest = (text: string): Buffer => hash("sha256", text, "buffer");

/** Refuses a call whose `authorization` header lacks the token. A server without a token takes every call. */
export function requireToken(token: string | undefined, authorization: string | undefined): void {
  if (token === undefined) return;
  const given = /^Bearer +(.*)$/i.exec(authorization ?? "")?.[1];
  if (given !== undefined && timingSafeEqual(digest(given), digest(token))) return;
  throw new TranseptError(
    "UNAUTHENTICATED",
    `${given === undefined ? "This server needs a token" : "The token is wrong"}. Send the one that it was started with, or printed, as "authorization: Bearer TOKEN".`,
  );
}
