import { invalid } from "../errors/transept-error.js";

export type AnyFunction = (...args: never[]) => unknown;

/** What a function says of itself, in properties of its own, so that a module can declare it without an import. */
export interface Declaration<Type extends string = string> {
  /** The result's type. Without it, that of a cast around the call, or else that of the values returned. */
  readonly returns?: Type;
  /** The parameters' types. Arguments are checked against them, and widened. */
  readonly takes?: readonly Type[];
  /** It takes an array for each argument, and returns an array of as many results. */
  readonly batch?: boolean;
  /** How long one call may take. The default is a minute. */
  readonly timeoutMillis?: number;
}

export const DEFAULT_TIMEOUT_MILLIS = 60_000;
/** A timer can wait no longer. */
export const MOST_TIMEOUT_MILLIS = 2 ** 31 - 1;

export function declarationOf(name: string, given: unknown): Declaration {
  const refuse = (problem: string): never => {
    throw invalid(`The function ${JSON.stringify(name)} ${problem}.`);
  };
  if (typeof given !== "function") refuse(`is of type ${typeof given}. Give a function, or make it a variable`);
  const { returns, takes, batch, timeoutMillis = DEFAULT_TIMEOUT_MILLIS } = given as Declaration;
  if (returns !== undefined && typeof returns !== "string")
    refuse('needs a type\'s name as `returns`, such as "int32"');
  if (takes !== undefined && !(Array.isArray(takes) && takes.every((type) => typeof type === "string")))
    refuse('needs an array of types\' names as `takes`, such as ["int32"]');
  if (batch !== undefined && typeof batch !== "boolean") refuse("needs true or false as `batch`");
  if (!Number.isInteger(timeoutMillis) || timeoutMillis < 1 || timeoutMillis > MOST_TIMEOUT_MILLIS)
    refuse(`needs a whole number from 1 to ${MOST_TIMEOUT_MILLIS} as \`timeoutMillis\``);
  return { returns, takes, batch, timeoutMillis };
}
