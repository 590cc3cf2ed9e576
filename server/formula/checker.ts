/** Resolves a query string's names and checks its types. */

import { suggest } from "../../errors/suggest.js";
import { invalid, TranseptError } from "../../errors/transept-error.js";
import {
  type DataType,
  type Field,
  FLOAT64,
  INSTANT,
  INT32,
  isInteger,
  isNumeric,
  listOf,
  typeName,
  UINT32,
} from "../../workers/columns/types.js";
import { codePointAt, scramble, uniform } from "../../workers/formula/runtime.js";
import { fieldIndex, hasField, namesOf } from "../engine/schema.js";
import type { CallSite } from "./builtins/builtin.js";
import { applyBuiltin, builtinNames, isBuiltin } from "./builtins/registry.js";
import { type Call, callNode, type Finding, UntypedCall } from "./calls/call.js";
import { type Callee, fitToSignature } from "./calls/callee.js";
import { useOf } from "./calls/uses.js";
import { isTrue, not } from "./comparisons.js";
import { cast, convert, unified } from "./conversions.js";
import { checkMatch } from "./matches.js";
import { calling, conditional, constant, guarded, inputNode, joinedBy, listNode, total } from "./nodes.js";
import { binary, requireBoolean, unary } from "./operators.js";
import { dottedPath, errorAt, type Syntax, type SyntaxOf } from "./syntax.js";
import { quotedLiteral } from "./time-literals.js";
import { namedType } from "./type-names.js";
import type { Input, Typed } from "./typed.js";

/** What a step's query strings are read against, besides the table. */
export interface Scope {
  /** Constants. */
  readonly variables: ReadonlyMap<string, Typed>;
  /** The client's and the modules', by the names of their uses. */
  readonly functions: ReadonlyMap<string, Callee>;
  /** Where types are being learnt from values: what is known of each call, by its place in the step. */
  readonly findings?: Map<string, Finding>;
  readonly seed: number;
  /** What `now()` gives on a static table, in nanoseconds. */
  readonly now: bigint;
  /** Hidden columns that tell groups apart. Each group is treated as a table of its own. */
  readonly within: readonly string[];
}

/** Checks the query strings of one expression, which share their inputs. */
export class Checker {
  readonly #fields: readonly Field[];
  readonly #scope: Scope;
  readonly #inputs = new Map<string, Input>();
  readonly #ordinal: number;
  /** What holds for the rows that reach the part that is being checked. Only a call of a user's function asks. */
  readonly #conditions: (() => Typed)[] = [];
  #calls = 0;
  #randomKey: number;
  #text = "";

  /** Expressions of one step draw different random numbers where their `ordinal`s differ. */
  constructor(fields: readonly Field[], scope: Scope, ordinal: number) {
    this.#fields = fields;
    this.#scope = scope;
    this.#ordinal = ordinal;
    this.#randomKey = scramble(scramble(scope.seed) + ordinal);
  }

  /** Checks what was parsed from the text, and hands it to `finish`, whose errors point at it. */
  check(text: string, syntax: Syntax, finish = (node: Typed): Typed => node): Typed {
    this.#text = text;
    const node = this.#check(syntax);
    return this.#at(syntax, () => finish(node));
  }

  /** Checks a part that is computed only for the rows that meet a condition. */
  where(condition: () => Typed, check: () => Typed): Typed {
    this.#conditions.push(condition);
    try {
      return check();
    } finally {
      this.#conditions.pop();
    }
  }

  column(name: string): Typed {
    return this.#input(this.#typeOf(name), { kind: "column", name });
  }

  #typeOf(name: string): DataType {
    return this.#fields[fieldIndex(this.#fields, name)].type;
  }

  #input(type: DataType, input: Input): Typed {
    const key = JSON.stringify(input);
    if (!this.#inputs.has(key)) this.#inputs.set(key, input);
    return inputNode(type, this.#inputs.get(key) as Input);
  }

  /** Gives a place to the errors of `build`, so its operands must be checked beforehand. */
  #at({ at }: Syntax, build: () => Typed): Typed {
    try {
      return build();
    } catch (caught) {
      throw caught instanceof TranseptError ? errorAt(this.#text, at, caught.message, caught.code) : caught;
    }
  }

  #check(syntax: Syntax, beside?: DataType): Typed {
    const called = this.#userCall(syntax);
    if (called !== undefined) return called;
    switch (syntax.kind) {
      case "literal":
        return constant(syntax.type, syntax.value);
      case "quoted":
        return this.#at(syntax, () => quotedLiteral(syntax.text, beside));
      case "name":
        return this.#at(syntax, () => this.#name(syntax) ?? this.#unknown(syntax.name));
      case "unary": {
        const operand = this.#check(syntax.operand);
        return this.#at(syntax, () => unary(syntax.operator, operand));
      }
      case "binary": {
        const right = syntax.left.kind === "quoted" ? this.#check(syntax.right) : undefined;
        const left = this.#check(syntax.left, right?.type);
        const other = right ?? this.#rightOperand(syntax, left);
        return this.#at(syntax, () => binary(syntax.operator, left, other));
      }
      case "conditional": {
        const test = this.#check(syntax.test);
        const holds = (): Typed => isTrue(requireBoolean(test, "A condition"));
        const branches = [
          this.where(holds, () => this.#check(syntax.yes)),
          this.where(
            () => not(holds()),
            () => this.#check(syntax.no),
          ),
        ];
        return this.#at(syntax, () => {
          const [yes, no] = unified(branches, "The branches");
          return conditional(requireBoolean(test, "A condition"), yes, no);
        });
      }
      case "cast": {
        const type = namedType(syntax.to);
        const takesCode = syntax.to === "char" || isNumeric(type);
        const operand =
          this.#userCall(syntax.operand, syntax.isArray ? listOf(type) : type) ??
          (takesCode ? this.#characterCodes(syntax.operand) : this.#check(syntax.operand));
        return this.#at(syntax, () => cast(operand, syntax.to, syntax.isArray));
      }
      case "call":
        return this.#call(syntax, syntax.name, syntax.args);
      case "member":
        return this.#member(syntax);
      case "index":
        return this.#shifted(syntax) ?? this.#call(syntax, ".get", [syntax.target, syntax.index]);
      case "array": {
        const items = syntax.items.map((item) => this.#check(item));
        const convertItem = (item: Typed): Typed => convert(cast(item, syntax.of), namedType(syntax.of));
        return this.#at(syntax, () => {
          if (items.some((item) => item.type.kind === "list"))
            throw invalid("An array cannot hold arrays. Use concat.");
          return listNode(namedType(syntax.of), items.map(convertItem));
        });
      }
      case "match": {
        const target = this.#check(syntax.target);
        const values = syntax.values.map((value) => this.#check(value, target.type));
        return this.#at(syntax, () => checkMatch(syntax, target, values));
      }
    }
  }

  #rightOperand({ operator, right }: SyntaxOf<"binary">, left: Typed): Typed {
    const check = (): Typed => this.#check(right, left.type);
    if (operator !== "&&" && operator !== "||") return check();
    const isUndecided = (): Typed => {
      const operand = requireBoolean(left, `An operand of ${operator}`);
      return not(isTrue(operator === "&&" ? not(operand) : operand));
    };
    return this.where(isUndecided, check);
  }

  /** Undefined unless it is a use of one of the users' functions. A built-in wins over those, and so does a column. */
  #userCall(syntax: Syntax, castTo?: DataType): Typed | undefined {
    const use = this.#scope.functions.size === 0 ? undefined : useOf(syntax);
    const callee = use && this.#scope.functions.get(use.name);
    if (use === undefined || callee === undefined) return undefined;
    const isColumn =
      syntax.kind !== "call" && [use.root, use.root.replace(/_$/, "")].some((name) => hasField(this.#fields, name));
    if (isColumn || isBuiltin(use.name, use.isCall ? "function" : "constant")) return undefined;
    const args = use.args.map((arg) => this.#check(arg));
    const place = `${this.#ordinal}.${this.#calls++}`;
    const { findings } = this.#scope;
    const finding = findings && (findings.get(place) ?? {});
    if (finding !== undefined) findings?.set(place, finding);
    const sources = [
      ["declaration", callee.resultType],
      ["cast", castTo],
      ["values", finding?.type],
    ] as const;
    const [wanted] = sources.flatMap(([by, type]): Call["wanted"][] => (type === undefined ? [] : [{ by, type }]));
    const node = this.#at(syntax, () => {
      const conditions = this.#conditions.map((condition) => condition());
      const reach = conditions.length === 0 ? undefined : joinedBy("and", conditions);
      return callNode({ kind: "call", callee, args: fitToSignature(callee, args), reach, wanted, finding });
    });
    if (wanted === undefined) throw new UntypedCall(node, this.#text);
    return node;
  }

  /** A column comes first, so that no table has one that a formula cannot read. */
  #name({ name, isExact }: Pick<SyntaxOf<"name">, "name" | "isExact">): Typed | undefined {
    if (hasField(this.#fields, name)) return this.column(name);
    const column = name.slice(0, -1);
    if (name.endsWith("_") && hasField(this.#fields, column))
      return this.#input(listOf(this.#typeOf(column)), { kind: "whole", name: column });
    if (isExact) return undefined;
    if (name === "i" || name === "ii" || name === "k")
      return cast(this.#input(UINT32, { kind: name === "k" ? "key" : "position" }), name === "i" ? "int" : "long");
    return (
      this.#scope.variables.get(name) ??
      (isBuiltin(name, "constant") ? applyBuiltin(name, "constant", [], this.#site) : undefined)
    );
  }

  #unknown(name: string): never {
    const known = [
      ...namesOf(this.#fields).filter((column) => !this.#scope.within.includes(column)),
      ...this.#scope.variables.keys(),
    ];
    const advice =
      isBuiltin(name, "function") || this.#scope.functions.has(name)
        ? `Call the function as ${name}(…).`
        : suggest(name, known);
    throw invalid(`There is no column or variable ${JSON.stringify(name)}. ${advice}`);
  }

  get #site(): CallSite {
    return {
      clock: () => this.#input(INSTANT, { kind: "clock" }),
      draw: () => {
        this.#randomKey = scramble(this.#randomKey + 0x9e3779b9);
        return total(
          FLOAT64,
          [constant(INT32, this.#randomKey), this.#input(FLOAT64, { kind: "draw" })],
          calling(uniform),
        );
      },
    };
  }

  /** Every call of a built-in comes through here. A method's name starts with a dot, and its receiver is the first argument. */
  #call(syntax: Syntax, name: string, args: readonly Syntax[]): Typed {
    if (!isBuiltin(name, "function")) {
      const isMethod = name.startsWith(".");
      // An unknown receiver is the likelier mistake.
      if (isMethod) this.#check(args[0]);
      const known = [...this.#scope.functions.keys(), ...builtinNames("function")].filter(
        (other) => other.startsWith(".") === isMethod,
      );
      const advice = suggest(name, known).replace(/^Choose.*/s, "docs/functions.md lists those that there are.");
      throw errorAt(
        this.#text,
        syntax.at,
        `There is no ${isMethod ? "method" : "function"} ${JSON.stringify(name)}. ${advice}`,
      );
    }
    const checked = args.map((arg) => this.#check(arg));
    return this.#at(syntax, () => applyBuiltin(name, "function", checked, this.#site));
  }

  #member(syntax: SyntaxOf<"member">): Typed {
    const path = dottedPath(syntax.target);
    const name = [...path, syntax.name].join(".").replace(/^java\.(lang|time)\./, "");
    const isStatic = isBuiltin(name, syntax.args === undefined ? "constant" : "function");
    if (
      path.length > 0 &&
      (isStatic || !this.#at(syntax, () => this.#name({ name: path[0], isExact: false }) as Typed))
    ) {
      const isClass = builtinNames("function").some((other) => other.startsWith(`${name.split(".")[0]}.`));
      if (syntax.args !== undefined && (isClass || path.length > 1)) return this.#call(syntax, name, syntax.args);
      if (isStatic) return applyBuiltin(name, "constant", [], this.#site);
      const advice = suggest(name, builtinNames("constant"));
      if (isClass) throw errorAt(this.#text, syntax.at, `There is no constant ${JSON.stringify(name)}. ${advice}`);
    }
    if (syntax.args !== undefined) return this.#call(syntax, `.${syntax.name}`, [syntax.target, ...syntax.args]);
    const target = this.#check(syntax.target);
    return this.#at(syntax, () => fieldOf(target, syntax.name));
  }

  /** `X_[i - 1]` and its like, which need no position and so can be read on any live table. */
  #shifted({ target, index }: SyntaxOf<"index">): Typed | undefined {
    const isPosition = (part: Syntax): boolean =>
      part.kind === "name" && !part.isExact && /^ii?$/.test(part.name) && !hasField(this.#fields, part.name);
    const constantOf = (part: Syntax): number | undefined => {
      const isPlain = part.kind === "literal" || part.kind === "name";
      const node = isPlain ? this.#check(part) : undefined;
      return node?.kind === "constant" && isInteger(node.type) && node.value !== null ? Number(node.value) : undefined;
    };
    const offsetOf = (part: Syntax): number => {
      if (part.kind !== "binary" || !"+-".includes(part.operator)) return isPosition(part) ? 0 : Number.NaN;
      const step = constantOf(part.right);
      if (step !== undefined) return offsetOf(part.left) + (part.operator === "+" ? step : -step);
      return part.operator === "+" ? (constantOf(part.left) ?? Number.NaN) + offsetOf(part.right) : Number.NaN;
    };
    const vector = target.kind === "name" ? this.#check(target) : undefined;
    if (vector?.kind !== "input" || vector.input.kind !== "whole") return undefined;
    const [{ name }, offset] = [vector.input, offsetOf(index)];
    if (Number.isNaN(offset)) return undefined;
    return offset === 0 ? this.column(name) : this.#input(this.#typeOf(name), { kind: "shifted", name, offset });
  }

  /** Under a cast, what Java would hold as a char is its code, so that `(char) ('A' + i)` is a letter. */
  #characterCodes(syntax: Syntax): Typed {
    if (syntax.kind === "binary" && "+-".includes(syntax.operator)) {
      const [left, right] = [this.#characterCodes(syntax.left), this.#characterCodes(syntax.right)];
      return this.#at(syntax, () => binary(syntax.operator, left, right));
    }
    const node = this.#check(syntax);
    const isCharacter =
      (syntax.kind === "quoted" && syntax.text.length === 1) ||
      (syntax.kind === "member" && syntax.name === "charAt") ||
      (syntax.kind === "cast" && syntax.to === "char");
    return isCharacter && node.type.kind === "string"
      ? guarded(INT32, [node, constant(INT32, 0)], calling(codePointAt))
      : node;
  }
}

function fieldOf(target: Typed, name: string): Typed {
  const { type } = target;
  if (type.kind === "list" && name === "length") return total(INT32, [target], (vector) => `${vector}.length`);
  if (type.kind === "struct") {
    const at = fieldIndex(type.fields, name, "the struct");
    return guarded(type.fields[at].type, [target], (struct) => `${struct}[${at}]`, true);
  }
  throw invalid(
    `A value of type ${typeName(type)} has no field ${JSON.stringify(name)}. Call a method with (), as in S.length().`,
  );
}
