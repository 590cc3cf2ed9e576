import { withCapacity } from "../../columns/memory.js";
import { defineKernel } from "../../kernels/kernel.js";
import { IdList, idBound } from "../id-list.js";

interface Tick {
  /** By id, whether the row passed the filter before this tick. */
  readonly passes: Uint8Array;
  readonly removed: Uint32Array;
  readonly modified: Uint32Array;
  /** The rows that the filter has just been put to. */
  readonly tested: Uint32Array;
  /** The places in `tested` of those that passed, in order. */
  readonly passed: Uint32Array;
}

/** From a filter's parent's delta to its own. */
export const refilterKernel = defineKernel(import.meta.url, function refilter(task: Tick) {
  const { tested, passed } = task;
  const passes = withCapacity(task.passes, idBound(tested));
  const [removed, added, modified] = [new IdList(), new IdList(passed.length), new IdList()];
  const remove = (id: number): void => {
    if (passes[id] === 1) removed.push(id);
    passes[id] = 0;
  };
  for (const id of task.removed) remove(id);
  for (let at = 0, next = 0; at < tested.length; at++) {
    if (next < passed.length && passed[next] === at) {
      next++;
      if (passes[tested[at]] === 0) added.push(tested[at]);
    } else {
      remove(tested[at]);
    }
  }
  for (const id of task.modified) if (passes[id] === 1) modified.push(id);
  for (const id of added.toArray()) passes[id] = 1;
  return { passes, removed: removed.toArray(), added: added.toArray(), modified: modified.toArray() };
});
