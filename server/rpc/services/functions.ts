import { TranseptError } from "../../../errors/transept-error.js";
import { FunctionService } from "../../../proto/gen/transept/v1/functions_pb.js";
import { type FreeNames, freeNames } from "../../formula/free-names.js";
import { implement } from "../route.js";

function parsedAs(text: string, form: "formula" | "filter"): FreeNames | undefined {
  try {
    return freeNames(text, form);
  } catch (caught) {
    if (caught instanceof TranseptError) return undefined;
    throw caught;
  }
}

function passedNames(mentions: FreeNames["mentions"]): { name: string; uses: string[] }[] {
  const takers = new Map<string, Set<string>>();
  for (const { name, passedTo } of mentions)
    if (passedTo !== undefined) takers.set(name, (takers.get(name) ?? new Set<string>()).add(passedTo));
  for (const { name, passedTo } of mentions) if (passedTo === undefined) takers.delete(name);
  return [...takers].map(([name, uses]) => ({ name, uses: [...uses] }));
}

export const FUNCTION_ROUTES = implement(FunctionService, {
  async freeNames({ texts }) {
    // `X = y` is both, and the filter has the more names.
    const found = texts.flatMap((text) => parsedAs(text, "filter") ?? parsedAs(text, "formula") ?? []);
    const uses = new Map(found.flatMap((each) => each.uses).map((use) => [use.name, use]));
    return {
      names: [...new Set(found.flatMap((each) => each.names))],
      uses: [...uses.values()].map(({ name, root, path, isCall }) => ({ name, root, path: [...path], isCall })),
      passed: passedNames(found.flatMap((each) => each.mentions)),
    };
  },

  serveCalls(_, { workspace, engine, markEndless }) {
    markEndless();
    return workspace.requireSession().calls.serve(engine.signal);
  },

  async answerCall(answer, { workspace }) {
    workspace.requireSession().calls.answer(answer.call, answer);
    return {};
  },
});
