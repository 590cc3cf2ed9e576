/** A client's functions on a cluster, where each node calls its own copy for the rows that it has. */
import { invalid } from "../../../errors/transept-error.js";
import type { Step } from "../../../proto/gen/transept/v1/plan_pb.js";
import { type DataType, typeName } from "../../../workers/columns/types.js";
import { plainType } from "../../../workers/functions/batches.js";
import type { Callee } from "../../formula/calls/callee.js";
import { commonType } from "../../formula/conversions.js";

/** A task may be retried, so the function counts as pure, and a step that calls it acts on each row alone. */
export function asPure(callee: Callee): Callee {
  return { ...callee, isInClient: false };
}

/** The nodes must agree on each function's type before they start, so the driver learns it from a sample. */
export class LearntTypes {
  readonly #types = new Map<string, DataType>();

  /** The same function, which notes the type of its results where nothing else tells it. */
  readonly watched = (callee: Callee): Callee => ({
    ...asPure(callee),
    call: async (invocation, context) => {
      const pieces = await callee.call(invocation, context);
      if (invocation.wanted !== undefined) return pieces;
      const common = pieces.reduce<DataType>((known, { type }) => commonType(known, type) ?? known, { kind: "null" });
      this.#note(callee.name, plainType(common));
      return pieces;
    },
  });

  declaredIn(step: Step): Step {
    const functions = step.scope?.functions.map((each) => {
      const type = this.#types.get(each.name);
      return type === undefined ? each : { ...each, resultType: typeName(type) };
    });
    return { ...step, scope: step.scope && { ...step.scope, functions: functions ?? [] } };
  }

  get count(): number {
    return this.#types.size;
  }

  #note(name: string, type: DataType): void {
    const known = this.#types.get(name) ?? type;
    if (typeName(known) !== typeName(type)) {
      throw invalid(
        `The function ${JSON.stringify(name)} gives ${typeName(known)} in one call and ${typeName(type)} in another, and on a cluster it has one type in a step. Cast each call.`,
      );
    }
    this.#types.set(name, type);
  }
}
