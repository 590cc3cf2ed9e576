/** Users' functions as the checker knows them. */
import { invalid } from "../../../errors/transept-error.js";
import type { Column } from "../../../workers/columns/column.js";
import { parseTypeName } from "../../../workers/columns/type-names.js";
import { type DataType, isFloat, isInteger, typeName } from "../../../workers/columns/types.js";
import type { Wanted } from "../../../workers/functions/conform.js";
import type { Context } from "../../engine/context.js";
import { commonType, convert } from "../conversions.js";
import type { Typed } from "../typed.js";

export interface Signature {
  /** For each parameter, the types that it takes. With none it takes anything, and `list` is any list. */
  readonly parameters: readonly (readonly (DataType | "list")[])[];
  /** How many of the last parameters may be left out. */
  readonly optionalCount: number;
  /** The last parameter takes any number of arguments. */
  readonly isVariadic: boolean;
}

export interface Invocation {
  readonly args: readonly Column[];
  /** At least 1. */
  readonly rows: number;
  readonly wanted: Wanted | undefined;
}

export interface Callee {
  readonly name: string;
  /** A client's function may have side effects, so it is called at once, and once for each row. A module's is pure. */
  readonly isInClient: boolean;
  readonly resultType: DataType | undefined;
  readonly signature: Signature | undefined;
  /** The results in pieces, each of the wanted type if there is one. It fails with a RowFailure. */
  call(invocation: Invocation, context: Context): Promise<Column[]>;
}

/** A type that a function's declaration names. */
export function declaredType(functionName: string, text: string): DataType {
  try {
    return parseTypeName(text);
  } catch (caught) {
    throw invalid(`In the declaration of the function ${JSON.stringify(functionName)}: ${(caught as Error).message}`);
  }
}

function widens(from: DataType, to: DataType): boolean {
  if (from.kind === "null" || typeName(from) === typeName(to)) return true;
  if (from.kind === "list" && to.kind === "list") return widens(from.item.type, to.item.type);
  if (isFloat(to)) return isInteger(from) || from.kind === "float32";
  if (!isInteger(from) || !isInteger(to)) {
    const common = from.kind === to.kind && "unit" in from ? commonType(from, to) : undefined;
    return common !== undefined && "unit" in common && "unit" in to && common.unit === to.unit;
  }
  const [fromBits, toBits] = [from, to].map(({ kind }) => Number(kind.replace(/\D+/, "")));
  return fromBits < toBits && (from.kind.startsWith("u") || !to.kind.startsWith("u"));
}

/** The arguments as the types that the function takes. */
export function fitToSignature({ name, signature }: Callee, args: readonly Typed[]): readonly Typed[] {
  if (signature === undefined) return args;
  const { parameters, optionalCount, isVariadic } = signature;
  const subject = `The function ${JSON.stringify(name)}`;
  const most = parameters.length - Number(isVariadic);
  const least = Math.max(0, most - optionalCount);
  if (args.length < least || (args.length > most && !isVariadic)) {
    const count = isVariadic ? `at least ${least}` : least === most ? `${most}` : `${least} to ${most}`;
    throw invalid(
      `${subject} takes ${count} argument${count.endsWith(" 1") || count === "1" ? "" : "s"}, not ${args.length}.`,
    );
  }
  return args.map((arg, at) => {
    const choices = parameters[Math.min(at, parameters.length - 1)] ?? [];
    const names = choices.map((type) => (type === "list" ? type : typeName(type)));
    const isAnyList = choices.includes("list") && (arg.type.kind === "list" || arg.type.kind === "null");
    if (choices.length === 0 || isAnyList || names.includes(typeName(arg.type))) return arg;
    const wider = choices.filter((type) => type !== "list").filter((type) => widens(arg.type, type));
    // An integer stays one where it can.
    if (wider.length > 0) return convert(arg, wider.find(isInteger) ?? wider[0]);
    throw invalid(
      `${subject} takes ${names.join(" or ")} as argument ${at + 1}, not ${typeName(arg.type)}. Cast the argument, or change the function's declaration.`,
    );
  });
}
