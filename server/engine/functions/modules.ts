import { suggest } from "../../../errors/suggest.js";
import { invalid } from "../../../errors/transept-error.js";
import type { Callee } from "../../formula/calls/callee.js";

/** One direction of a codec, with its text of arguments. */
export type Coder = (direction: "encode" | "decode", args: string) => Callee;

/** What the operator's modules supply. It is filled before the server listens. */
export class Modules {
  readonly functions = new Map<string, Callee>();
  readonly codecs = new Map<string, Coder>();

  codec(name: string): Coder {
    const found = this.codecs.get(name);
    if (found !== undefined) return found;
    const advice =
      this.codecs.size > 0
        ? suggest(name, [...this.codecs.keys()])
        : "Codecs come from the modules in the server's --functions directory.";
    throw invalid(`There is no column codec ${JSON.stringify(name)}. ${advice}`);
  }
}
