/** Unordered sets of row ids, one for each key, as linked lists: cheaper than a forest where order is not needed. */
import { NO_ROW } from "../columns/column.js";
import { allocate, withCapacity } from "../columns/memory.js";

/** An id is in at most one chain. Links hold `id + 1`, so that fresh memory means no link. */
export interface Chains {
  /** Two words an id: the next, and the one before. */
  links: Uint32Array;
  heads: Uint32Array;
}

export function createChains(): Chains {
  return { links: allocate(Uint32Array, 0), heads: allocate(Uint32Array, 0) };
}

export function linkId(chains: Chains, chain: number, id: number): void {
  if (chains.links.length < (id + 1) * 2) chains.links = withCapacity(chains.links, (id + 1) * 2);
  if (chains.heads.length <= chain) chains.heads = withCapacity(chains.heads, chain + 1);
  const { links, heads } = chains;
  const next = heads[chain];
  links[id * 2] = next;
  links[id * 2 + 1] = 0;
  if (next !== 0) links[(next - 1) * 2 + 1] = id + 1;
  heads[chain] = id + 1;
}

export function unlinkId({ links, heads }: Chains, chain: number, id: number): void {
  const next = links[id * 2];
  const before = links[id * 2 + 1];
  if (before === 0) heads[chain] = next;
  else links[(before - 1) * 2] = next;
  if (next !== 0) links[(next - 1) * 2 + 1] = before;
}

/** Some id of the chain, from which `nextInChain` reaches the others, or `NO_ROW`. */
export function firstInChain({ heads }: Chains, chain: number): number {
  return chain < heads.length ? (heads[chain] - 1) >>> 0 : NO_ROW;
}

export function nextInChain({ links }: Chains, id: number): number {
  return links[id * 2] === 0 ? NO_ROW : links[id * 2] - 1;
}
