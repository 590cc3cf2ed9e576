/** The functions that a step's query strings can call. */
import { invalid } from "../../errors/transept-error.js";
import { DEFAULT_TIMEOUT_MILLIS, MOST_TIMEOUT_MILLIS } from "../../functions/declaration.js";
import type { ClientFunction as FunctionMessage } from "../../proto/gen/transept/v1/functions_pb.js";
import type { Step } from "../../proto/gen/transept/v1/plan_pb.js";
import { Rehearsal } from "../engine/rehearsal.js";
import { type Callee, declaredType } from "../formula/calls/callee.js";
import { ClientFunction } from "../session/client-function.js";
import type { Session } from "../session/session.js";
import type { StepContext } from "./step.js";

/** Such a step runs once, and the session holds its result. */
export function callsClient({ scope }: Step): boolean {
  return scope !== undefined && scope.functions.length > 0;
}

function clientCallee(message: FunctionMessage, session: Session): Callee {
  const { name, id, resultType, signature, takesBatches } = message;
  const timeoutMillis = Math.min(message.timeoutMillis || DEFAULT_TIMEOUT_MILLIS, MOST_TIMEOUT_MILLIS);
  const remote = new ClientFunction(session.calls, { id, takesBatches, timeoutMillis });
  return {
    name,
    isInClient: true,
    resultType: resultType === "" ? undefined : declaredType(name, resultType),
    signature: signature && {
      ...signature,
      parameters: signature.parameters.map(({ types }) =>
        types.map((type) => (type === "list" ? type : declaredType(name, type))),
      ),
    },
    call: (invocation, context) => remote.call(invocation, context),
  };
}

/** A client's function wins over a module's. */
export function functionsOf({
  step,
  workspace,
  engine,
  adaptCallee = (callee) => callee,
}: StepContext): ReadonlyMap<string, Callee> {
  if (callsClient(step) && step.handle === "" && !(engine instanceof Rehearsal))
    throw invalid("A step that calls a client's function has no handle. Give it any text that is new in this session.");
  const own = (step.scope?.functions ?? []).map((message) =>
    adaptCallee(clientCallee(message, workspace.requireSession())),
  );
  return new Map([...engine.pool.modules.functions, ...own.map((callee) => [callee.name, callee] as const)]);
}
