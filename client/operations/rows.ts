import { Formulas } from "./formulas.js";

export abstract class Rows<Self> extends Formulas<Self> {}
