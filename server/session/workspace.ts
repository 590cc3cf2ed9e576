import { suggest } from "../../errors/suggest.js";
import { invalid, TranseptError } from "../../errors/transept-error.js";
import { type AnyRelation, clientFunctionOf } from "../engine/relation.js";
import type { Session } from "./session.js";
import type { Shelf } from "./shelf.js";

export interface NamedRelation {
  readonly name: string;
  readonly relation: AnyRelation;
  readonly published: boolean;
}

/** The names that one call can see: its session's, which come first, and the published ones. */
export class Workspace {
  readonly session: Session | undefined;
  readonly #published: Shelf;

  constructor(published: Shelf, session: Session | undefined) {
    this.#published = published;
    this.session = session;
  }

  requireSession(): Session {
    if (this.session !== undefined) return this.session;
    throw new TranseptError(
      "FAILED_PRECONDITION",
      "This call needs a session. Call OpenSession, and send its id in the header transept-session.",
    );
  }

  find(name: string): AnyRelation | undefined {
    return this.session?.saved.get(name) ?? this.#published.get(name);
  }

  require(name: string): AnyRelation {
    this.session?.lost.refuseName(name);
    const relation = this.find(name);
    if (relation === undefined) throw this.#notFound(name);
    return relation;
  }

  list(): NamedRelation[] {
    const named = (shelf: Shelf | undefined, published: boolean): NamedRelation[] =>
      shelf?.entries().map(([name, relation]) => ({ name, relation, published })) ?? [];
    return [...named(this.session?.saved, false), ...named(this.#published, true)];
  }

  keep(name: string, relation: AnyRelation, { publish }: { publish: boolean }): void {
    if (name === "") throw invalid("A table's name cannot be empty.");
    const called = publish ? clientFunctionOf(relation) : undefined;
    if (called !== undefined) {
      throw new TranseptError(
        "FAILED_PRECONDITION",
        `This live table cannot be published, since it calls the function ${JSON.stringify(called)}, which goes when its client does. Put the function in a module (--functions DIR), or publish a snapshot.`,
      );
    }
    (publish ? this.#published : this.requireSession().saved).put(name, relation);
    this.session?.lost.names.delete(name);
  }

  drop(name: string): void {
    if (this.session?.lost.names.delete(name)) return;
    if (!this.session?.saved.remove(name) && !this.#published.remove(name)) throw this.#notFound(name);
  }

  #notFound(name: string): TranseptError {
    const known = this.list().map((entry) => entry.name);
    return new TranseptError("NOT_FOUND", `There is no table called ${JSON.stringify(name)}. ${suggest(name, known)}`);
  }
}
