import { Aggregations } from "./aggregations.js";

export abstract class Formulas<Self> extends Aggregations<Self> {}
