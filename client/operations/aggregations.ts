import { Derivable } from "./derivable.js";

export abstract class Aggregations<Self> extends Derivable<Self> {}
