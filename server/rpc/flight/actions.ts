/** Transept's own methods as Flight actions, so that a client with only Flight can do everything. */
import { create, toJsonString } from "@bufbuild/protobuf";
import { suggest } from "../../../errors/suggest.js";
import { TranseptError } from "../../../errors/transept-error.js";
import type { Action, Result } from "../../../proto/gen/arrow/flight/protocol/flight_pb.js";
import { serializeInParts } from "../../../proto/serialize.js";
import { type Call, type Route, takesStream } from "../route.js";
import { ROUTES } from "../services/registry.js";
import { parseMessage } from "./commands.js";
import { actionResult } from "./flight-data.js";

const ACTIONS = new Map<string, Route>(
  ROUTES.filter(({ method }) => !takesStream(method)).map((route) => [route.method.name, route]),
);

export async function* listActions(): AsyncGenerator<{ type: string; description: string }> {
  for (const [type, { method }] of ACTIONS) {
    const results = method.methodKind === "unary" ? "one" : "a stream of";
    yield { type, description: `Takes a ${method.input.typeName}, and gives ${results} ${method.output.typeName}.` };
  }
}

export async function* doAction({ type, body }: Action, call: Call): AsyncGenerator<Result> {
  const route = ACTIONS.get(type);
  if (route === undefined)
    throw new TranseptError(
      "NOT_FOUND",
      `There is no action ${JSON.stringify(type)}. ${suggest(type, [...ACTIONS.keys()])}`,
    );
  const { input, output } = route.method;
  const { message, isJson } = parseMessage(input, body);
  for await (const init of route.handle(message, call)) {
    const result = create(output, init);
    yield actionResult(
      isJson
        ? [Buffer.from(toJsonString(output, result, { alwaysEmitImplicit: true }))]
        : serializeInParts(output, result),
    );
  }
}
