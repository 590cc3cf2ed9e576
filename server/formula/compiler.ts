/**
 * From a typed tree to the source of a loop. The source has only our own fragments: columns and literals are bound
 * values. Which columns have nulls, and which have few enough distinct values to remember results by, is decided here.
 */
import { type Column, lanesOf } from "../../workers/columns/column.js";
import { type DataType, NANOS_PER_UNIT } from "../../workers/columns/types.js";
import { helperName, type Program } from "../../workers/formula/program.js";
import * as runtime from "../../workers/formula/runtime.js";
import { hasTimeUnit, type Value } from "../../workers/formula/values.js";
import {
  allValid,
  type Emitter,
  holds,
  type Input,
  NEVER_NULL,
  type Operand,
  orNull,
  placeholderOf,
  type Typed,
  type TypedOf,
} from "./typed.js";

/** A column, or with `rows` the listed rows of one, which saves gathering them first. */
export type ColumnSupply = Column & { readonly rows?: Uint32Array };

/** An input's values: a column, numbers that count up with the rows, or one value for all. */
export type Supply = ColumnSupply | { readonly countsFrom: number } | { readonly always: Value };

/** Remembered results live on a thread's heap. */
const MOST_REMEMBERED = 1 << 20;

/** Under which number a node's result is remembered, and how many such numbers there are. */
interface MemoKey {
  readonly source: string;
  readonly count: number;
}

export class Compiler implements Emitter {
  readonly #supplies: ReadonlyMap<Input, Supply>;
  readonly #rows: number;
  readonly #bound = new Map<unknown, string>();
  readonly #values: unknown[] = [];
  readonly #setup: string[] = [];
  readonly #items = new Map<Typed, Operand>();
  #body: string[] = [];
  #names = 0;
  #mayRemember = true;

  constructor(supplies: ReadonlyMap<Input, Supply>, rows: number) {
    this.#supplies = supplies;
    this.#rows = rows;
  }

  program(): Program {
    return { setup: this.#setup.join("\n"), body: this.#body.join("\n"), bound: this.#values };
  }

  statement(source: string): void {
    this.#body.push(source);
  }

  define(expression: string): string {
    if (/^\w+$/.test(expression)) return expression;
    const name = `v${this.#names++}`;
    this.statement(`const ${name} = ${expression};`);
    return name;
  }

  defineOnce(expression: string): string {
    const name = `c${this.#names++}`;
    this.#setup.push(`const ${name} = ${expression};`);
    return name;
  }

  bind(value: unknown): string {
    const name = this.#bound.get(value) ?? this.defineOnce(`bound[${this.#values.push(value) - 1}]`);
    if (typeof value === "object") this.#bound.set(value, name);
    return name;
  }

  /** Adds the statements that compute the node for a row, and gives its result. */
  emit(node: Typed): Operand {
    const key = this.#memoKey(node);
    const { value, valid } = key === undefined ? this.#compute(node) : this.#remembered(node, key);
    return { value: this.define(value), valid: this.define(valid) };
  }

  /** Whether the node's result will be computed once for each distinct value of what it reads. */
  isRemembered(node: Typed): boolean {
    return this.#memoKey(node) !== undefined;
  }

  #memoKey(node: Typed): MemoKey | undefined {
    const isLeaf = node.kind === "constant" || (node.kind === "input" && node.type.kind !== "string");
    if (isLeaf || !this.#mayRemember || this.#rows < 2) return undefined;
    const varying = node.reads.filter((input) => !("always" in (this.#supplies.get(input) as Supply)));
    if (varying.length === 0) return { source: "0", count: 1 };
    const column = this.#supplies.get(varying[0]) as Supply;
    if (varying.length > 1 || !("dictionary" in column) || column.dictionary === null) return undefined;
    const { size } = column.dictionary;
    if (size * 2 > this.#rows || (size > MOST_REMEMBERED && varying[0].kind !== "whole")) return undefined;
    const row = this.#rowOf(column);
    const code = `${this.bind(column.values)}[${row}]`;
    const source = column.validity === null ? code : `${this.bind(column.validity)}[${row}] === 0 ? ${size} : ${code}`;
    return { source, count: size + 1 };
  }

  /** A result is computed when a row first needs it, so that an entry which no row reaches cannot fail. */
  #remembered(node: Typed, { source, count }: MemoKey): Operand {
    const key = this.define(source);
    const isBool = node.type.kind === "bool";
    const length = this.bind(count);
    // 0 until it is known, then 1 for null and 2 for a value.
    const states = this.defineOnce(`new Uint8Array(${length})`);
    const array = isBool ? "Uint8Array" : node.type.kind === "int32" ? "Int32Array" : "Array";
    const results = this.defineOnce(`new ${array}(${length}).fill(${placeholderOf(node.type)})`);
    const [{ value, valid }, block] = this.#block(() => this.#withoutMemory(() => this.#compute(node)));
    this.statement(`if (${states}[${key}] === 0) {\n${block}`);
    this.statement(`${results}[${key}] = ${value};\n${states}[${key}] = ${valid} ? 2 : 1;\n}`);
    return {
      value: `${results}[${key}]${isBool ? " !== 0" : ""}`,
      valid: valid === NEVER_NULL ? valid : `${states}[${key}] === 2`,
    };
  }

  #withoutMemory(emit: () => Operand): Operand {
    const before = this.#mayRemember;
    this.#mayRemember = false;
    const operand = emit();
    this.#mayRemember = before;
    return operand;
  }

  #block(emit: () => Operand): [result: Operand, statements: string] {
    const outer = this.#body;
    this.#body = [];
    const emitted: [Operand, string] = [emit(), this.#body.join("\n")];
    this.#body = outer;
    return emitted;
  }

  #compute(node: Typed): Operand {
    switch (node.kind) {
      case "constant":
        return this.#constant(node.type, node.value);
      case "input":
        return this.#input(node.type, this.#supplies.get(node.input) as Supply);
      case "call":
        return node.emit(
          node.args.map((arg) => this.emit(arg)),
          this,
        );
      case "conditional": {
        const [test, yes, no] = node.args;
        return this.#branch(
          holds(this.emit(test)),
          () => this.emit(yes),
          () => this.emit(no),
        );
      }
      case "and":
      case "or":
        return this.#logic(node);
      case "each":
        return this.#each(node);
      case "item":
        return this.#items.get(node) as Operand;
    }
  }

  #constant(type: DataType, value: Value): Operand {
    return value === null
      ? { value: placeholderOf(type), valid: "false" }
      : { value: this.bind(value), valid: NEVER_NULL };
  }

  #rowOf({ rows }: ColumnSupply): string {
    return rows === undefined ? "row" : `${this.bind(rows)}[row]`;
  }

  #input(type: DataType, supply: Supply): Operand {
    if ("always" in supply) return this.#constant(type, supply.always);
    if ("countsFrom" in supply) return { value: `${this.bind(supply.countsFrom)} + row`, valid: NEVER_NULL };
    const { values, validity, dictionary } = supply;
    const row = this.define(this.#rowOf(supply));
    const valid = validity === null ? NEVER_NULL : this.define(`${this.bind(validity)}[${row}] !== 0`);
    const stored = `${this.bind(values)}[${row}]`;
    if (type.kind === "bool") return { value: `${stored} !== 0`, valid };
    if (hasTimeUnit(type) && type.unit !== "ns") return { value: `${stored} * ${NANOS_PER_UNIT[type.unit]}n`, valid };
    if (dictionary === null && type.kind !== "decimal" && type.kind !== "interval") return { value: stored, valid };
    const read =
      type.kind === "string"
        ? `${this.defineOnce(`${helperName(runtime.textReader)}(${this.bind(dictionary)})`)}(${stored})`
        : type.kind === "decimal"
          ? `${helperName(runtime.readWords)}(${this.bind(values)}, ${row} * ${lanesOf(type)}, ${lanesOf(type)})`
          : `${this.defineOnce(`${helperName(runtime.valueReader)}(${this.bind(supply)})`)}(${row})`;
    return { value: `${valid} ? ${read} : ${placeholderOf(type)}`, valid };
  }

  #branch(test: string, emitYes: () => Operand, emitNo: () => Operand): Operand {
    const arms = [this.#block(emitYes), this.#block(emitNo)];
    const value = `v${this.#names++}`;
    const valid = allValid(arms.map(([result]) => result)) === NEVER_NULL ? NEVER_NULL : `v${this.#names++}`;
    const [yes, no] = arms.map(
      ([result, block]) =>
        `${block}\n${value} = ${result.value};${valid === NEVER_NULL ? "" : ` ${valid} = ${result.valid};`}`,
    );
    this.statement(
      `let ${value}${valid === NEVER_NULL ? "" : `, ${valid}`};\nif (${test}) {\n${yes}\n} else {\n${no}\n}`,
    );
    return { value, valid };
  }

  /** Three-valued: one false decides an and, one true decides an or, and otherwise a null stays. */
  #logic({ kind, args }: TypedOf<"and" | "or">): Operand {
    const decides = ({ value, valid }: Operand): string =>
      holds({ value: kind === "and" ? `!${value}` : value, valid });
    const left = this.emit(args[0]);
    const emitRight = (): Operand => this.emit(args[1]);
    // A cheap operand costs less than a branch that the processor guesses wrong.
    const right = args[1].isGuarded
      ? this.#branch(decides(left), () => ({ value: "false", valid: NEVER_NULL }), emitRight)
      : emitRight();
    const valid = allValid([left, right]);
    if (valid === NEVER_NULL)
      return { value: `(${left.value} ${kind === "and" ? "&" : "|"} ${right.value}) !== 0`, valid };
    const isDecided = this.define(`(${decides(left)} | ${decides(right)}) !== 0`);
    return { value: kind === "and" ? `!${isDecided}` : isDecided, valid: `${isDecided} || ${valid}` };
  }

  #each({ args, items, body }: TypedOf<"each">): Operand {
    const operands = args.map((arg) => this.emit(arg));
    const vectors = operands.filter((_, at) => args[at].type.kind === "list");
    const valid = this.define(allValid(vectors));
    const length = `${helperName(runtime.sharedLength)}(${vectors.map(({ value }) => value).join(", ")})`;
    const list = this.define(`new Array(${valid} ? ${helperName(runtime.requireVectorLength)}(${length}) : 0)`);
    const index = `v${this.#names++}`;
    this.statement(`for (let ${index} = 0; ${index} < ${list}.length; ${index}++) {`);
    for (const [at, item] of items.entries()) {
      const read = vectors.includes(operands[at]) && this.define(`${operands[at].value}.at(${index})`);
      this.#items.set(
        item,
        read ? { value: `${read} ?? ${placeholderOf(item.type)}`, valid: `${read} !== null` } : operands[at],
      );
    }
    const result = this.#withoutMemory(() => this.emit(body));
    this.statement(`${list}[${index}] = ${orNull(result)};\n}`);
    return { value: list, valid };
  }
}
