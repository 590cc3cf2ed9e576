import type { Syntax } from "../syntax.js";

/** A way of using a name that a function can stand for: `f(X)`, `np.sin(X)`, `obj.attr` or `items[i].x`. */
export interface Use {
  /** Such as `f`, `np.sin` or `items[].x`. */
  readonly name: string;
  readonly root: string;
  /** Attributes' names, and `[]` for an index. */
  readonly path: readonly string[];
  readonly isCall: boolean;
  /** The indexes, and then the arguments of the call. */
  readonly args: readonly Syntax[];
}

function reached(syntax: Syntax): Use | undefined {
  if (syntax.kind !== "name") return useOf(syntax);
  return syntax.isExact ? undefined : { name: syntax.name, root: syntax.name, path: [], isCall: false, args: [] };
}

export function useOf(syntax: Syntax): Use | undefined {
  if (syntax.kind === "call")
    return { name: syntax.name, root: syntax.name, path: [], isCall: true, args: syntax.args };
  if (syntax.kind !== "index" && syntax.kind !== "member") return undefined;
  const target = reached(syntax.target);
  if (target === undefined || target.isCall) return undefined;
  const { name, path, args } = target;
  if (syntax.kind === "index")
    return { ...target, name: `${name}[]`, path: [...path, "[]"], args: [...args, syntax.index] };
  const isCall = syntax.args !== undefined;
  if (isCall && syntax.name === "call" && path.length === 0) return { ...target, isCall, args: syntax.args };
  const all = [...args, ...(syntax.args ?? [])];
  return { ...target, name: `${name}.${syntax.name}`, path: [...path, syntax.name], isCall, args: all };
}
