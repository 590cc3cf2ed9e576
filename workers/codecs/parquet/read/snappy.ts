/** Snappy pages expand straight into the workspace, where they are decoded. The library allocates twice for each. */
import { workspaceFor } from "../../../simd/workspace.js";
import { type Decompress, statedSize } from "../compression.js";

const LARGEST_PAGE = 8 << 20;

/** The result of the function that this gives lasts only until its next call. The library says what is damaged. */
export function intoWorkspace(library: Decompress): Decompress {
  return (input, size) => {
    if (size === 0 || Math.max(size, input.length) > LARGEST_PAGE || statedSize(input) !== size)
      return library(input, size);
    const workspace = workspaceFor({ input: input.length, page: size });
    const [from, output] = [workspace.put("input", input), workspace.view("page", size)];
    const to = workspace.at.page;
    return workspace.loops.expandSnappy(from, from + input.length, to, to + size) ? output : library(input, size);
  };
}
