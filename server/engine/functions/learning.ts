/** Operations whose query strings call a function that has neither a declared type nor a cast. */
import { type Finding, UntypedCall } from "../../formula/calls/call.js";
import type { Scope } from "../../formula/checker.js";
import type { Context } from "../context.js";
import { keptColumn, numbersColumn } from "../formulas/row-source.js";
import { TableRows } from "../formulas/table-rows.js";
import type { LiveTable } from "../live/live-table.js";
import type { Operation } from "../operation.js";
import { LazyColumn, Table } from "../table.js";
import { withResults } from "./results.js";

export interface Checkable {
  /** Checks the query strings, up to the first call whose type is not known. */
  check(scope: Scope): Operation;
  /** The table as the query string at which `check` last stopped sees it. */
  upToCall?(table: Table, scope: Scope, context: Context): Promise<Table>;
}

function attempt({ check }: Checkable, scope: Scope): Operation | UntypedCall {
  try {
    return check(scope);
  } catch (caught) {
    if (caught instanceof UntypedCall) return caught;
    throw caught;
  }
}

/** Makes each such call in turn, and goes on checking with the type that it gave. */
async function learn(checkable: Checkable, table: Table, given: Scope, context: Context) {
  const findings = new Map<string, Finding>();
  const scope = { ...given, findings };
  for (;;) {
    const outcome = attempt(checkable, scope);
    if (!(outcome instanceof UntypedCall)) return { operation: outcome, findings };
    const { node: root, text } = outcome;
    const seen = (await checkable.upToCall?.(table, scope, context)) ?? table;
    await withResults({ root, text }, new TableRows(table, scope).source(root.reads, seen), context);
  }
}

/** The rows that an operator's first tick adds, in the same order. */
async function firstRows(parent: LiveTable, scope: Scope, context: Context): Promise<Table> {
  const ids = await parent.orderedIds(context);
  const columns = parent.columns.map(({ current }) => keptColumn(new LazyColumn(current), ids));
  const table = new Table([...parent.fields], ids.length, columns);
  if (scope.within.length > 0 || parent.retention === "blink") return table;
  return new TableRows(table, scope).passKeysTo(table, new LazyColumn(numbersColumn(ids)));
}

/** The operation or, where its types depend on its rows, one that learns them first. No row is called for twice. */
export function checkedOperation(checkable: Checkable, scope: Scope): Operation {
  const outcome = attempt(checkable, scope);
  if (!(outcome instanceof UntypedCall)) return outcome;
  return {
    needsRows: true,
    run: async (inputs, context) => (await learn(checkable, inputs[0], scope, context)).operation.run(inputs, context),
    async follow(parents, context) {
      const { operation, findings } = await learn(
        checkable,
        await firstRows(parents[0], scope, context),
        scope,
        context,
      );
      const operator = await operation.follow(parents, context);
      return {
        ...operator,
        async tick(deltas, ticking) {
          const delta = await operator.tick(deltas, ticking);
          for (const finding of findings.values()) Object.assign(finding, { results: undefined, isSpent: true });
          return delta;
        },
      };
    },
  };
}
