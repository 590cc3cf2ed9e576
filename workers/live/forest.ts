/**
 * Ordered sets of row ids that can be read by rank: one tree for a sorted table, or one for each group.
 *
 * Each is a treap whose nodes are the ids themselves, so a group of one row costs four words, and a row can be
 * removed without comparing, when its old values and its old place are gone.
 */
import { NO_ROW } from "../columns/column.js";
import type { Comparator } from "../columns/compare.js";
import { allocate, withCapacity } from "../columns/memory.js";
import { idBound } from "./id-list.js";

/** An id is in at most one tree of a forest. */
export interface Forest {
  /** Four words a node. Node `id + 1` is the row `id`, and node 0 is no node. */
  nodes: Uint32Array;
  roots: Uint32Array;
}

const LEFT = 0;
const RIGHT = 1;
const PARENT = 2;
const SIZE = 3;

export function createForest(): Forest {
  return { nodes: allocate(Uint32Array, 4), roots: allocate(Uint32Array, 0) };
}

function priority(node: number): number {
  const mixed = Math.imul(node ^ (node >>> 16), 0x85ebca6b);
  const again = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return again ^ (again >>> 16);
}

function rootOf(forest: Forest, tree: number): number {
  return tree < forest.roots.length ? forest.roots[tree] : 0;
}

function replaceChild({ nodes, roots }: Forest, tree: number, parent: number, old: number, child: number): void {
  if (parent === 0) roots[tree] = child;
  else nodes[parent * 4 + (nodes[parent * 4 + LEFT] === old ? LEFT : RIGHT)] = child;
  if (child !== 0) nodes[child * 4 + PARENT] = parent;
}

/** Lifts a node above its parent. */
function rotateUp(forest: Forest, tree: number, node: number): void {
  const { nodes } = forest;
  const parent = nodes[node * 4 + PARENT];
  const side = nodes[parent * 4 + LEFT] === node ? LEFT : RIGHT;
  const inner = nodes[node * 4 + 1 - side];
  replaceChild(forest, tree, nodes[parent * 4 + PARENT], parent, node);
  nodes[parent * 4 + side] = inner;
  if (inner !== 0) nodes[inner * 4 + PARENT] = parent;
  nodes[node * 4 + 1 - side] = parent;
  nodes[parent * 4 + PARENT] = node;
  nodes[node * 4 + SIZE] = nodes[parent * 4 + SIZE];
  nodes[parent * 4 + SIZE] = 1 + nodes[inner * 4 + SIZE] + nodes[nodes[parent * 4 + 1 - side] * 4 + SIZE];
}

/** Adds an id, after any that it ties with. First remove every id whose place has changed, or `compare` misleads. */
export function insertId(forest: Forest, tree: number, id: number, compare: Comparator): void {
  const node = id + 1;
  if (forest.nodes.length < (node + 1) * 4) forest.nodes = withCapacity(forest.nodes, (node + 1) * 4);
  if (forest.roots.length <= tree) forest.roots = withCapacity(forest.roots, tree + 1);
  const { nodes, roots } = forest;
  let parent = 0;
  let side = LEFT;
  for (let at = roots[tree]; at !== 0; at = nodes[at * 4 + side]) {
    nodes[at * 4 + SIZE]++;
    parent = at;
    side = compare(id, at - 1) < 0 ? LEFT : RIGHT;
  }
  nodes[node * 4 + LEFT] = 0;
  nodes[node * 4 + RIGHT] = 0;
  nodes[node * 4 + PARENT] = parent;
  nodes[node * 4 + SIZE] = 1;
  if (parent === 0) roots[tree] = node;
  else nodes[parent * 4 + side] = node;
  while (nodes[node * 4 + PARENT] !== 0 && priority(node) > priority(nodes[node * 4 + PARENT]))
    rotateUp(forest, tree, node);
}

/** Makes an empty tree hold these ids in this order, in linear time and without comparing. */
export function fillTree(forest: Forest, tree: number, ids: Uint32Array): void {
  if (ids.length === 0) return;
  forest.nodes = withCapacity(forest.nodes, (idBound(ids) + 1) * 4);
  forest.roots = withCapacity(forest.roots, tree + 1);
  const { nodes } = forest;
  // Climbs the tree's right edge from `last`, sizing each node that can gain no more, and gives the highest of them.
  const closeBelow = (last: number, ceiling: number): number => {
    let closed = 0;
    for (let at = last; at !== 0 && priority(at) < ceiling; at = nodes[at * 4 + PARENT]) {
      nodes[at * 4 + SIZE] = 1 + nodes[nodes[at * 4 + LEFT] * 4 + SIZE] + nodes[closed * 4 + SIZE];
      closed = at;
    }
    return closed;
  };
  let last = 0;
  for (let index = 0; index < ids.length; index++) {
    const node = ids[index] + 1;
    const left = closeBelow(last, priority(node));
    const parent = left === 0 ? last : nodes[left * 4 + PARENT];
    nodes[node * 4 + LEFT] = left;
    nodes[node * 4 + RIGHT] = 0;
    nodes[node * 4 + PARENT] = parent;
    if (left !== 0) nodes[left * 4 + PARENT] = node;
    if (parent !== 0) nodes[parent * 4 + RIGHT] = node;
    last = node;
  }
  forest.roots[tree] = closeBelow(last, Number.POSITIVE_INFINITY);
}

export function removeId(forest: Forest, tree: number, id: number): void {
  const { nodes } = forest;
  const node = id + 1;
  while (nodes[node * 4 + LEFT] !== 0 && nodes[node * 4 + RIGHT] !== 0) {
    const left = nodes[node * 4 + LEFT];
    const right = nodes[node * 4 + RIGHT];
    rotateUp(forest, tree, priority(left) > priority(right) ? left : right);
  }
  const parent = nodes[node * 4 + PARENT];
  replaceChild(forest, tree, parent, node, nodes[node * 4 + LEFT] || nodes[node * 4 + RIGHT]);
  for (let at = parent; at !== 0; at = nodes[at * 4 + PARENT]) nodes[at * 4 + SIZE]--;
  nodes[node * 4 + SIZE] = 0;
}

/** Whether the id is in any tree. */
export function hasId({ nodes }: Forest, id: number): boolean {
  return (id + 1) * 4 < nodes.length && nodes[(id + 1) * 4 + SIZE] !== 0;
}

export function treeSize(forest: Forest, tree: number): number {
  return forest.nodes[rootOf(forest, tree) * 4 + SIZE];
}

/** The id that has `rank` ids before it, or `NO_ROW`. */
export function idAtRank(forest: Forest, tree: number, rank: number): number {
  const { nodes } = forest;
  for (let at = rootOf(forest, tree), skip = rank; at !== 0; ) {
    const before = nodes[nodes[at * 4 + LEFT] * 4 + SIZE];
    if (skip === before) return at - 1;
    at = nodes[at * 4 + (skip < before ? LEFT : RIGHT)];
    if (skip > before) skip -= before + 1;
  }
  return NO_ROW;
}

export function rankOfId({ nodes }: Forest, id: number): number {
  let rank = nodes[nodes[(id + 1) * 4 + LEFT] * 4 + SIZE];
  for (let at = id + 1, parent = nodes[at * 4 + PARENT]; parent !== 0; at = parent, parent = nodes[at * 4 + PARENT]) {
    if (nodes[parent * 4 + RIGHT] === at) rank += nodes[nodes[parent * 4 + LEFT] * 4 + SIZE] + 1;
  }
  return rank;
}

/** How many ids pass a test that holds for a leading run of the tree and for none after it. */
export function countLeading(forest: Forest, tree: number, passes: (id: number) => boolean): number {
  const { nodes } = forest;
  let count = 0;
  for (let at = rootOf(forest, tree); at !== 0; ) {
    const passed = passes(at - 1);
    if (passed) count += nodes[nodes[at * 4 + LEFT] * 4 + SIZE] + 1;
    at = nodes[at * 4 + (passed ? RIGHT : LEFT)];
  }
  return count;
}

function neighbour({ nodes }: Forest, id: number, side: number): number {
  let at = nodes[(id + 1) * 4 + side];
  if (at !== 0) {
    while (nodes[at * 4 + 1 - side] !== 0) at = nodes[at * 4 + 1 - side];
    return at - 1;
  }
  for (at = id + 1; nodes[at * 4 + PARENT] !== 0; at = nodes[at * 4 + PARENT]) {
    if (nodes[nodes[at * 4 + PARENT] * 4 + side] !== at) return nodes[at * 4 + PARENT] - 1;
  }
  return NO_ROW;
}

/** The id after this one in its tree, or `NO_ROW`. */
export function nextId(forest: Forest, id: number): number {
  return neighbour(forest, id, RIGHT);
}

/** The id before this one in its tree, or `NO_ROW`. */
export function previousId(forest: Forest, id: number): number {
  return neighbour(forest, id, LEFT);
}
