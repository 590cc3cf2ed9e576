import { Rows } from "./rows.js";

export abstract class Joins<Self> extends Rows<Self> {}
