import { TranseptError } from "../../../errors/transept-error.js";
import { writeWords } from "../../columns/cells.js";
import { allocateColumn, bytesPerRow, type Column, NO_ROW, wordsOf } from "../../columns/column.js";
import { type DataType, typeName, UINT32 } from "../../columns/types.js";
import type { RowRange } from "../../kernels/kernel.js";
import { inBlocks, type LoopBuilder } from "../../kernels/loop-builder.js";
import type { Output, Reading } from "../definition.js";
import { fitsDouble, limbsToBigInt } from "./exact-sum.js";
import { type Aggregation, layOut } from "./layout.js";
import { joinLimbs, WORD } from "./operand.js";

export interface StateReading extends RowRange {
  readonly aggregation: Aggregation;
  readonly states: Float64Array;
  /** The group for each row of the result, or `NO_ROW` for a null. Without it, they are the groups in order. */
  readonly slots: Uint32Array | undefined;
  /** From `allocateResults`. */
  readonly results: readonly (Column | undefined)[];
}

/** For each output, the column to fill: a summary's values, a pick's rows, or nothing where it is ranked. */
export function allocateResults(
  aggregation: Aggregation,
  count: number,
  { nullable = false, picksOnly = false } = {},
): (Column | undefined)[] {
  return layOut(aggregation).readings.map((reading, at) => {
    if (typeof reading !== "object") return reading === undefined ? undefined : allocateColumn(UINT32, count);
    if (picksOnly) return undefined;
    const canBeEmpty =
      reading.isEmpty !== "false" &&
      aggregation.outputs[at].inputs.some(
        (input) => aggregation.isOpen || aggregation.inputs[input].column.validity !== null,
      );
    return allocateColumn(aggregation.outputs[at].type, count, { nullable: nullable || canBeEmpty });
  });
}

function fits(value: bigint, type: DataType): boolean {
  if (type.kind === "decimal") return (value < 0n ? -value : value) < 10n ** BigInt(type.precision);
  return value === (type.kind === "uint64" ? BigInt.asUintN(64, value) : BigInt.asIntN(64, value));
}

function exactWriter(
  { name, type, spec }: Output,
  words: Int32Array,
  lanes: number,
): (index: number, ...limbs: number[]) => void {
  return (index, ...limbs) => {
    const value = limbsToBigInt(...limbs);
    if (!fits(value, type)) {
      throw new TranseptError(
        "OUT_OF_RANGE",
        `The ${spec.kind} ${JSON.stringify(name)} overflows ${typeName(type)}: it is ${value}. Convert its column to double first, as in "X = (double)X".`,
      );
    }
    writeWords(words, index * lanes, lanes, value);
  };
}

function writeSummary(loop: LoopBuilder, output: Output, { isEmpty, value }: Reading, result: Column): string {
  const markValid = result.validity === null ? "" : `${loop.bind(result.validity)}[index] = 1;`;
  if (typeof value === "string")
    return `if (!(${isEmpty})) { ${loop.bind(result.values)}[index] = ${value}; ${markValid} }`;
  const [words, lanes] = [wordsOf(result), bytesPerRow(result.type) / 4];
  const parts = ["sum", `Math.floor(sum / ${WORD})`];
  const stores = Array.from(
    { length: lanes },
    (_, lane) => `${loop.bind(words)}[index * ${lanes} + ${lane}] = ${parts[lane] ?? "sum < 0 ? -1 : 0"};`,
  );
  return `if (!(${isEmpty})) {
    if (${fitsDouble(value.limbs)}) { const sum = ${joinLimbs(value.limbs)}; ${stores.join(" ")} }
    else ${loop.bind(exactWriter(output, words, lanes))}(index, ${value.limbs});
    ${markValid}
  }`;
}

/** Fills in some rows of the results. */
export function readStates({ aggregation, states, slots, results, start, end }: StateReading): void {
  const { loop, states: layout, readings } = layOut(aggregation);
  const [absent, present]: string[][] = [[], []];
  for (const [at, reading] of readings.entries()) {
    const result = results[at];
    if (result === undefined) continue;
    if (typeof reading === "object") present.push(writeSummary(loop, aggregation.outputs[at], reading, result));
    if (typeof reading !== "string") continue;
    present.push(`${loop.bind(result.values)}[index] = ${reading};`);
    absent.push(`${loop.bind(result.values)}[index] = ${NO_ROW};`);
  }
  const block = loop.compile<(start: number, end: number) => void>(
    `function (start, end) {
      const states = ${loop.bind(states)};
      for (let index = start; index < end; index++) {
        const slot = ${slots === undefined ? "index" : `${loop.bind(slots)}[index]`};
        if (slot === ${NO_ROW}) { ${absent.join(" ")} continue; }
        const at = (slot * ${layout.stride}) | 0;
        ${present.join("\n")}
      }
    }`,
    end - start,
  );
  inBlocks(block, start, end);
}
