/** Reads signatures, and fits arguments to them. */
import { type DataType, listOf, STRING } from "../../../workers/columns/types.js";
import { commonTypeOf, convert, listOfNodes, promoted } from "../conversions.js";
import { itemType } from "../nodes.js";
import { isTypeName, namedType } from "../type-names.js";
import type { Typed } from "../typed.js";
import { convertArgument, GATHERING_TYPES, PARAMETER_TYPES } from "./parameters.js";

interface Parameter {
  readonly name: string;
  readonly type: string;
  readonly count: "one" | "optional" | "rest";
}

export interface Signature {
  readonly names: readonly string[];
  /** A constant has none. */
  readonly parameters: readonly Parameter[] | undefined;
  readonly result: string;
}

export function parseSignature(text: string): Signature {
  const [, names, list, result] = /^([\w.|]+)(?:\((.*)\))?: (.+)$/.exec(text) as string[];
  const parameters = list?.match(/[^, ][^,]*/g)?.map((parameter): Parameter => {
    const [, name, mark, type] = /^(\w+)(\?|\.{3}|): (\w+)$/.exec(parameter) as string[];
    return { name, type, count: mark === "" ? "one" : mark === "?" ? "optional" : "rest" };
  });
  return { names: names.split("|"), parameters: list === undefined ? undefined : (parameters ?? []), result };
}

/** How a user writes it under one of its names. */
export function spelling(name: string, { parameters }: Signature): string {
  if (parameters === undefined) return name;
  const shown = parameters.map(
    ({ name, type, count }) => `${name}${{ one: "", optional: "?", rest: "..." }[count]}: ${type}`,
  );
  return name.startsWith(".")
    ? `${parameters[0].type}${name}(${shown.slice(1).join(", ")})`
    : `${name}(${shown.join(", ")})`;
}

/** Several last arguments as the one vector that they stand for. */
function gathered(parameters: readonly Parameter[], args: readonly Typed[]): readonly Typed[] {
  const last = parameters.length - 1;
  const rest = args.slice(last);
  const gathers = GATHERING_TYPES.includes(parameters[last]?.type) && rest.length > 0;
  if (!gathers || rest.some((arg) => arg.type.kind === "list") || commonTypeOf(rest) === undefined) return args;
  return [...args.slice(0, last), listOfNodes(rest)];
}

/** A result is a type, the type of the parameters of some type, or `Item` for that of the first vector's items. */
function resultType(result: string, args: readonly Typed[], types: readonly string[]): DataType {
  if (result.endsWith("[]")) return listOf(resultType(result.slice(0, -2), args, types));
  if (isTypeName(result)) return namedType(result);
  if (result === "Zone") return STRING;
  if (result === "Item") return itemType((args.find((arg) => arg.type.kind === "list") ?? args[0]).type);
  return args[types.indexOf(result)].type;
}

/** The arguments as the parameters want them and the type of the result, if they fit. */
export function fitArguments(
  { parameters = [], result }: Signature,
  given: readonly Typed[],
): { args: Typed[]; result: DataType } | undefined {
  const args = gathered(parameters, given);
  const last = parameters.at(-1);
  if (args.length < parameters.filter(({ count }) => count === "one").length) return undefined;
  if (args.length > parameters.length && last?.count !== "rest") return undefined;
  const types = args.map((_, at) => (parameters[at] ?? last).type);
  if (!args.every(({ type }, at) => type.kind === "null" || PARAMETER_TYPES.get(types[at])?.accepts(type)))
    return undefined;
  const ofType = (name: string): Typed[] => args.filter((_, at) => types[at] === name);
  const shared = new Map([
    ["T", commonTypeOf(ofType("T"))],
    ["Number", promoted(...ofType("Number").map((arg) => arg.type))],
  ]);
  if (shared.get("T") === undefined) return undefined;
  const converted = args.map((arg, at) =>
    shared.has(types[at]) ? convert(arg, shared.get(types[at]) as DataType) : convertArgument(types[at], arg),
  );
  return { args: converted, result: resultType(result, converted, types) };
}
