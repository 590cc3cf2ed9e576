import type { MessageInitShape } from "@bufbuild/protobuf";
import { invalid } from "../errors/transept-error.js";
import type { AggregationSchema } from "../proto/gen/transept/v1/aggregates_pb.js";
import { type OneOrMany, toList } from "./values.js";

type AggregationInit = MessageInitShape<typeof AggregationSchema>;

/** An aggregate over some columns, as `agg` makes them. */
export class Aggregation {
  readonly #message: AggregationInit;

  /** @internal */
  constructor(message: AggregationInit) {
    this.#message = message;
  }

  /** @internal */
  static messages(aggs: OneOrMany<Aggregation>): AggregationInit[] {
    return toList(aggs).map((each) => {
      if (each instanceof Aggregation) return each.#message;
      throw invalid(`${JSON.stringify(each)} is not an aggregate. Make one with agg, as in agg.sum("Price").`);
    });
  }
}
