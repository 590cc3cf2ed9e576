/** Seeded damage to bytes and to messages. */
import { clone, create, type DescField, type DescMessage, ScalarType } from "@bufbuild/protobuf";
import { reflect } from "@bufbuild/protobuf/reflect";
import fc from "fast-check";

const SEED = Number(process.env.MUTATION_SEED ?? 1);
/** Multiplies how many mutants each test tries. */
const EFFORT = Number(process.env.MUTATION_EFFORT ?? 1);

export interface Dice {
  below(bound: number): number;
  pick<Item>(items: readonly Item[]): Item;
}

/** Dice for each of some mutants, the same in every run. */
export function* seeded(count: number): Generator<Dice> {
  const streams = fc.infiniteStream(fc.noBias(fc.nat()));
  for (const numbers of fc.sample(streams, { seed: SEED, numRuns: Math.ceil(count * EFFORT) })) {
    const below = (bound) => numbers.next().value % bound;
    yield { below, pick: (items) => items[below(items.length)] };
  }
}

const EDGE_BYTES = [0, 1, 0x7f, 0x80, 0xff];

/** Up to three changes from `start` up to `end`. `insertions` are texts that mean something in the format. */
export function mutateBytes(
  original: Uint8Array,
  dice: Dice,
  { start = 0, end = original.length, insertions = [] } = {},
) {
  let bytes = Buffer.from(original);
  for (let edits = 1 + dice.below(3); edits > 0; edits--) {
    const at = start + dice.below(end - start);
    const spliced = (removed, added = "") =>
      Buffer.concat([bytes.subarray(0, at), Buffer.from(added), bytes.subarray(at + removed)]);
    const inPlace = [
      () => (bytes[at] = dice.below(256)),
      () => (bytes[at] ^= 1 << dice.below(8)),
      () => (bytes[at] = dice.pick(EDGE_BYTES)),
      () => (bytes[at] += dice.pick([-2, -1, 1, 2])),
      () => Buffer.from([0xff, 0xff, 0xff, 0x7f]).copy(bytes, Math.min(at, bytes.length)),
    ];
    const moving = [
      () => (bytes = spliced(0, dice.pick(insertions))),
      () => (bytes = spliced(dice.below(20), dice.pick(insertions))),
      () => (bytes = spliced(dice.pick([1, 5, bytes.length]))),
    ];
    dice.pick(insertions.length === 0 ? inPlace : [...inPlace, ...moving, ...moving])();
  }
  return bytes;
}

const NUMBERS = [0, 1, -1, 2, 3, 0.5, 1000, 2 ** 31 - 1, 2 ** 31, 2 ** 32, 2 ** 53, 1e300, -1e300, NaN, Infinity];
const LONGS = [0n, 1n, -1n, 5n, 2n ** 31n, 2n ** 53n, 2n ** 63n - 1n, -(2n ** 63n)];

/** What would have the server connect to something, or wait for the client's answer. */
const isOutward = ({ name, message }: DescField) => /kafka|S3|function/i.test(`${name} ${message?.name}`);

/** Changes messages by their descriptors, so that a new step or field is tried without being listed here. */
export class MessageMutator {
  readonly #dice: Dice;
  readonly #words: readonly string[];

  constructor(dice: Dice, words: readonly string[]) {
    this.#dice = dice;
    this.#words = words;
  }

  mutate(schema: DescMessage, original) {
    const copy = clone(schema, original);
    for (let edits = 1 + this.#dice.below(2); edits > 0; edits--) {
      const all = [...messagesIn(reflect(schema, copy))].filter(({ fields }) => fields.length > 0);
      // The later steps are the ones that differ from plan to plan.
      this.#change(all[Math.max(this.#dice.below(all.length), this.#dice.below(all.length))], 0);
    }
    return copy;
  }

  #change(message, depth: number): void {
    const dice = this.#dice;
    const fields = message.fields.filter((each) => !isOutward(each) && each.fieldKind !== "map");
    if (fields.length === 0) return;
    const field = dice.pick(fields);
    if (dice.below(8) === 0) message.clear(field);
    else if (field.fieldKind !== "list") message.set(field, this.#valueFor(field, depth));
    else {
      const list = message.get(field);
      const how = list.size === 0 ? 0 : dice.below(3);
      if (how === 1) list.set(dice.below(list.size), this.#valueFor(field, depth));
      else list.add(how === 0 ? this.#valueFor(field, depth) : list.get(dice.below(list.size)));
    }
  }

  #valueFor(field: DescField, depth: number) {
    const { pick, below } = this.#dice;
    if (field.message !== undefined) {
      const made = reflect(field.message, create(field.message));
      for (let count = depth < 3 ? below(4) : 0; count > 0; count--) this.#change(made, depth + 1);
      return made;
    }
    if (field.enum !== undefined) return below(7);
    switch (field.scalar) {
      case ScalarType.STRING:
        return pick(this.#words);
      case ScalarType.BOOL:
        return below(2) === 0;
      case ScalarType.BYTES:
        return Buffer.from(pick(this.#words));
      case ScalarType.DOUBLE:
        return pick(NUMBERS);
      case ScalarType.UINT32:
        return pick(NUMBERS) >>> 0;
      case ScalarType.UINT64:
        return BigInt.asUintN(64, pick(LONGS));
      case ScalarType.INT64:
      case ScalarType.SINT64:
        return pick(LONGS);
      default:
        return pick(NUMBERS) | 0;
    }
  }
}

export function* messagesIn(message) {
  yield message;
  for (const field of message.fields) {
    if (field.message === undefined || field.fieldKind === "map" || !message.isSet(field)) continue;
    for (const child of field.fieldKind === "list" ? message.get(field) : [message.get(field)])
      yield* messagesIn(child);
  }
}
