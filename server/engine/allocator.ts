/**
 * glibc keeps what is freed in the middle of its heap, which is where columns of up to 32 MiB lie. One small table
 * that was made after a large one would hold all the large one's memory, and so the budget, for as long as it is kept.
 */
import { measureMemory } from "../../workers/columns/memory-use.js";

/** Node's code and stacks, and so much spare room that the next queries find theirs ready. */
const KEPT_BYTES = 128 << 20;

async function findTrim(): Promise<() => Promise<unknown>> {
  const { DataType, load, open } = (await import("ffi-rs")).default;
  open({ library: "libc", path: "libc.so.6" });
  const call = { library: "libc", funcName: "malloc_trim", retType: DataType.I32, paramsType: [DataType.U64] };
  return async () => load({ ...call, paramsValue: [0], runInNewThread: true });
}

let trim: ReturnType<typeof findTrim> | undefined;

/** Has the allocator give its spare room back to the system, if there is much or if memory is short. */
export async function returnSpareMemory(isShort: boolean): Promise<void> {
  const { resident, allocated } = measureMemory();
  if (process.platform !== "linux" || (!isShort && resident - allocated < KEPT_BYTES)) return;
  trim ??= findTrim();
  // Other C libraries have no such call, and no need of it.
  await trim.then((run) => run()).catch(() => undefined);
}
