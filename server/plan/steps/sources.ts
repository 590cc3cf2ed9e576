import { TranseptError } from "../../../errors/transept-error.js";
import { retain } from "../../engine/relation.js";
import { tableFromIpc } from "../../io/arrow/read.js";
import type { PartitionedSteps, StepDefinitions } from "../step.js";

export const SOURCE_STEPS: PartitionedSteps<"table"> & StepDefinitions<"held" | "inline"> = {
  table: {
    inputs: [0, 0],
    takesPartitioned: true,
    build: async ({ name }, _, { workspace, own }) => own(retain(workspace.require(name))),
  },
  held: {
    inputs: [0, 0],
    // A step whose handle the session holds is never built.
    build: async (_op, _inputs, { step, workspace }) => {
      workspace.session?.lost.refuseHandle(step.handle);
      throw new TranseptError(
        "NOT_FOUND",
        `This session holds nothing under the handle ${JSON.stringify(step.handle)}. The table was closed, or belongs to another session: make it again.`,
      );
    },
  },
  inline: {
    inputs: [0, 0],
    build: ({ arrow }, _, { engine }) => tableFromIpc([arrow], engine),
  },
};
