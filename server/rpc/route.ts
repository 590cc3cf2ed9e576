import type { DescMessage, DescMethod, DescService, MessageInitShape, MessageShape } from "@bufbuild/protobuf";
import type { Evaluation } from "../plan/evaluation.js";
import type { Environment } from "../plan/step.js";
import type { Sessions } from "../session/sessions.js";
import type { CallUnderWay } from "./calls.js";

/** The limits that the adapters and the handlers enforce. */
export interface Limits {
  /** In bytes. */
  readonly maxMessageSize: number;
  readonly maxSubscriptions: number;
}

/** One call, whichever protocol it came by. `engine.signal` aborts when it is cancelled or its session ends. */
export interface Call extends Environment {
  readonly evaluation: Evaluation;
  readonly sessions: Sessions;
  readonly limits: Limits;
  readonly markEndless: CallUnderWay["markEndless"];
}

interface MethodShape {
  readonly methodKind: DescMethod["methodKind"];
  readonly input: DescMessage;
  readonly output: DescMessage;
}

type Handler<Method extends MethodShape> = (
  input: Method["methodKind"] extends "unary" | "server_streaming"
    ? MessageShape<Method["input"]>
    : AsyncIterable<MessageShape<Method["input"]>>,
  call: Call,
) => Method["methodKind"] extends "unary" | "client_streaming"
  ? Promise<MessageInitShape<Method["output"]>>
  : AsyncIterable<MessageInitShape<Method["output"]>>;

/** A method with its handler, in the one shape that the protocol adapters deal with. */
export interface Route {
  readonly method: DescMethod;
  /** `input` is a message, or a stream of them. A unary method yields once. */
  handle(input: unknown, call: Call): AsyncIterable<MessageInitShape<DescMessage>>;
}

export function takesStream({ methodKind }: DescMethod): boolean {
  return methodKind === "client_streaming" || methodKind === "bidi_streaming";
}

export function givesStream({ methodKind }: DescMethod): boolean {
  return methodKind === "server_streaming" || methodKind === "bidi_streaming";
}

/** The routes of a service. The compiler insists on a handler for each method. */
export function implement<Service extends DescService>(
  service: Service,
  handlers: { readonly [Name in keyof Service["method"]]: Handler<Service["method"][Name]> },
): Route[] {
  return service.methods.map((method) => {
    const handler = handlers[method.localName] as (input: unknown, call: Call) => unknown;
    return {
      method,
      async *handle(input, call) {
        const output = handler(input, call);
        if (givesStream(method)) yield* output as AsyncIterable<MessageInitShape<DescMessage>>;
        else yield await (output as Promise<MessageInitShape<DescMessage>>);
      },
    };
  });
}
