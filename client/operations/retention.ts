import { invalid } from "../../errors/transept-error.js";
import { Joins } from "./joins.js";

export interface RingOptions {
  /** Whether the rows that the table already has go into the ring. The default is true. */
  readonly initialize?: boolean;
}

/** How long a live table keeps its rows. */
export abstract class Retention<Self> extends Joins<Self> {
  /** Every row that a blink table shows from now on. */
  toAppendOnly(): Self {
    return this.derive({ op: { case: "toAppendOnly", value: {} } });
  }

  /** Only the rows that the latest tick added, which aggregations accumulate. The table must only add rows. */
  toBlink(): Self {
    return this.derive({ op: { case: "toBlink", value: {} } });
  }

  /** The latest `capacity` rows that the table added, whether or not it still has them. */
  ring(capacity: number, { initialize }: RingOptions = {}): Self {
    if (!Number.isSafeInteger(capacity)) throw invalid(`A ring's capacity is ${capacity}. Give a whole number.`);
    return this.derive({ op: { case: "ring", value: { capacity: BigInt(capacity), initialize } } });
  }
}
