/** Whatever is done to a request or a file, the server answers or refuses: no crash, no hang and no INTERNAL error. */
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { create, ScalarType, toBinary, toJsonString } from "@bufbuild/protobuf";
import { reflect } from "@bufbuild/protobuf/reflect";
import { filters } from "transept";
import { expect, test } from "vitest";
import { FlightService } from "../../../dist/proto/gen/arrow/flight/protocol/flight_pb.js";
import { PlanSchema } from "../../../dist/proto/gen/transept/v1/plan_pb.js";
import { TableService } from "../../../dist/proto/gen/transept/v1/tables_pb.js";
import { columnsToIpc } from "../../../workers/codecs/arrow/encode.js";
import { putMessages } from "../../support/flight-data.js";
import { scratchDirectory } from "../../support/scratch.js";
import { everyLayout } from "../../workers/codecs/arrow/samples.js";
import { guardedServer } from "./guarded-server.js";
import { MessageMutator, messagesIn, mutateBytes, seeded } from "./mutants.js";
import { sampleTables } from "./plans.js";

const { path: directory } = scratchDirectory();
const WRITTEN = new URL("../../data/written/", import.meta.url).pathname;
const EVERY_LAYOUT = columnsToIpc(everyLayout());
const DEADLINE = { "grpc-timeout": "30S" };
const FAULTS = ["INTERNAL", "UNKNOWN", "ABORTED", "UNAVAILABLE", "DEADLINE_EXCEEDED", "no status"];
const ODD_WORDS = ["", " ", "__proto__", "constructor", "__CONSTITUENT__", "N = ", "N = L", "\0", "é😀", "`", "(", "."];

const samplesIn = (...folders) =>
  folders.flatMap((folder) =>
    readdirSync(join(WRITTEN, folder), { withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ name }) => ({ name, bytes: readFileSync(join(WRITTEN, folder, name)) })),
  );

const planOf = async (table) => create(PlanSchema, await table.node.plan({}));

/** Tries mutants, each of which gives how its calls ended and a way to describe itself. */
async function survive(count: number, prepare) {
  const guarded = await guardedServer(["--data-dir", directory, "--max-memory", "1GiB"]);
  const attempt = await prepare(guarded);
  const faults = new Map();
  const codes = new Set();
  for (const dice of seeded(count)) {
    const { outcomes, describe } = await attempt(dice);
    for (const { code, message } of outcomes) {
      codes.add(code);
      if (FAULTS.includes(code)) faults.set(`${code} ${message}`, describe());
    }
    if (codes.has("no status")) break;
  }
  expect(Object.fromEntries(faults)).toEqual({});
  // Otherwise the mutants are too mild, or too wild, to prove anything.
  expect([codes.has("OK"), codes.size > 1]).toEqual([true, true]);
}

/** Reads mutants of files, in full and through a filter that looks at their statistics. */
function surviveFiles(count: number, samples, mutate) {
  return survive(count, async ({ db, calls }) => {
    const firstColumns = new Map();
    for (const { name, bytes } of samples) {
      writeFileSync(join(directory, name), bytes);
      firstColumns.set(name, (await db.readFile(name).schema()).fields[0]?.name ?? "");
    }
    return async (dice) => {
      const { name, bytes } = dice.pick(samples);
      const mutant = mutate(bytes, dice);
      writeFileSync(join(directory, name), mutant);
      const whole = db.readFile(name);
      const outcomes = [];
      for (const table of [whole, whole.where(filters.not(filters.isNull(firstColumns.get(name)))).countBy("Rows")])
        outcomes.push(await calls.call(TableService.method.fetch, { plan: await planOf(table) }, DEADLINE));
      const changed = () => [...mutant.entries()].filter(([at, byte]) => byte !== bytes[at]).slice(0, 8);
      return { outcomes, describe: () => `${name}, where these places have these bytes: ${changed().join(" ")}` };
    };
  });
}

test("plans, field by field", () =>
  survive(1500, async ({ db, calls }) => {
    const plans = await Promise.all((await sampleTables(db)).map(planOf));
    const words = new Set(ODD_WORDS);
    for (const message of plans.flatMap((plan) => [...messagesIn(reflect(PlanSchema, plan))])) {
      for (const field of message.fields.filter(
        ({ scalar, name }) => scalar === ScalarType.STRING && name !== "handle",
      ))
        for (const word of field.fieldKind === "list" ? message.get(field) : [message.get(field)]) words.add(word);
    }
    const { fetch, describe, explain, count } = TableService.method;
    for (const plan of plans) expect(await calls.call(fetch, { plan })).toMatchObject({ code: "OK", message: "OK" });
    return async (dice) => {
      const mutant = new MessageMutator(dice, [...words]).mutate(PlanSchema, dice.pick(plans));
      // Billions of rows are a fair request, and take their time.
      const plan = { steps: [...mutant.steps, { op: { case: "head", value: { numRows: 100 } } }] };
      const method = dice.pick([fetch, fetch, fetch, describe, explain, count]);
      const outcomes = [await calls.call(method, { plan }, DEADLINE)];
      return { outcomes, describe: () => `${method.name} ${toJsonString(PlanSchema, mutant)}` };
    };
  }));

test("plans, as the bytes of tickets", () =>
  survive(600, async ({ db, calls }) => {
    const plans = await Promise.all((await sampleTables(db)).map(planOf));
    const tickets = plans.flatMap((plan) => [toBinary(PlanSchema, plan), Buffer.from(toJsonString(PlanSchema, plan))]);
    return async (dice) => {
      const cmd = mutateBytes(dice.pick(tickets), dice);
      const outcomes = [await calls.call(FlightService.method.getFlightInfo, { type: 2, cmd }, DEADLINE)];
      return { outcomes, describe: () => cmd.toString("base64") };
    };
  }));

test("the Arrow messages of a DoPut", () =>
  survive(300, ({ calls }) => async (dice) => {
    const messages = putMessages("mutant", EVERY_LAYOUT);
    const [at, part] = [dice.below(messages.length), dice.pick(["dataHeader", "dataHeader", "dataBody"])];
    if (messages[at][part].length > 0) messages[at][part] = mutateBytes(messages[at][part], dice);
    else messages.splice(dice.below(messages.length), dice.below(2), dice.pick(messages));
    const outcomes = [await calls.call(FlightService.method.doPut, messages, DEADLINE)];
    if (outcomes[0].code === "OK")
      outcomes.push(await calls.call(FlightService.method.doGet, { ticket: Buffer.from("mutant") }, DEADLINE));
    return { outcomes, describe: () => `${part} ${at}: ${messages[at]?.[part].toString("base64")}` };
  }));

test("Arrow files", () => surviveFiles(400, samplesIn("ipc"), mutateBytes));

test("Parquet footers and pages", () =>
  surviveFiles(600, samplesIn("parquet", "deephaven"), (bytes, dice) => {
    const footerStart = bytes.length - 8 - bytes.readUInt32LE(bytes.length - 8);
    return mutateBytes(bytes, dice, { start: dice.pick([0, footerStart, footerStart]) });
  }));

test("CSV", () => {
  const insertions = [...'",;\t\n\r\0\ufeff.-e', '""', "\r\n", "sep=", "1e999", "9".repeat(40), "2030-02-30", "24:00"];
  return surviveFiles(400, samplesIn("csv"), (bytes, dice) =>
    mutateBytes(bytes, dice, { end: dice.pick([Math.min(bytes.length, 100), bytes.length]), insertions }),
  );
});
