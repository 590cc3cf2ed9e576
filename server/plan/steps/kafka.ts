import { setTimeout as sleep } from "node:timers/promises";
import { invalid, TranseptError } from "../../../errors/transept-error.js";
import {
  type ConsumeKafka,
  KafkaTableType,
  type KeyValueSpec,
  MalformedPolicy,
} from "../../../proto/gen/transept/v1/kafka_pb.js";
import type { Policy } from "../../../workers/codecs/kafka/decode.js";
import { parseTypeName } from "../../../workers/columns/type-names.js";
import { ALONGSIDE } from "../../engine/partitions/operations.js";
import { Partitioned } from "../../engine/partitions/partitioned.js";
import { type Relation, retain, rowsOf } from "../../engine/relation.js";
import { ring } from "../../engine/sources/ring.js";
import type { Consumer, ConsumerOptions } from "../../io/kafka/consumer.js";
import type { Spec } from "../../io/kafka/formats.js";
import type { Session } from "../../session/session.js";
import { definedFields } from "../definition.js";
import { identityName, knownOuter, pairsOf, reshape } from "../partitions/rewrites.js";
import type { PartitionedSteps, StepContext } from "../step.js";

const POLICIES: Readonly<Record<MalformedPolicy, Policy>> = {
  [MalformedPolicy.UNSPECIFIED]: "fail",
  [MalformedPolicy.FAIL]: "fail",
  [MalformedPolicy.SKIP]: "skip",
  [MalformedPolicy.DEAD_LETTER]: "deadLetter",
};

const IDENTITY = [identityName(0)];
const QUIET_MILLIS = 1000;
const MOST_QUIET_WAITS = 5;

/** By the rows that each gave, so that a later step can find its rejects. */
const consumers = new WeakMap<Relation, Consumer & { readonly policy: Policy }>();

function specOf({ case: kind, value }: KeyValueSpec["kind"] = { case: undefined }): Spec {
  switch (kind) {
    case undefined:
      return { kind: "simple" };
    case "ignore":
      return { kind };
    case "simple":
      return { kind, name: value.colName || undefined, type: value.type ? parseTypeName(value.type) : undefined };
    case "json":
      return { kind, fields: definedFields(value.colDefs), mapping: new Map(Object.entries(value.mapping)) };
    case "avro": {
      const { schema, schemaVersion, mapping, mappedOnly } = value;
      return {
        kind,
        schema,
        version: schemaVersion || "latest",
        mapping: new Map(Object.entries(mapping)),
        mappedOnly,
      };
    }
  }
}

function optionsOf(op: ConsumeKafka): ConsumerOptions {
  if (!(op.onError in POLICIES && op.tableType in KafkaTableType))
    throw invalid(
      "The table type or the policy for malformed messages is not known. Use one of those in the protocol.",
    );
  if (op.ringCapacity !== 0n && op.tableType !== KafkaTableType.RING)
    throw invalid("Only a ring has a capacity. Make the table a ring, or leave the capacity out.");
  return {
    properties: op.kafkaConfig,
    topic: op.topic,
    partitions: op.partitions,
    offsets: new Map(Object.entries(op.offsets).map(([partition, offset]) => [Number(partition), Number(offset)])),
    key: specOf(op.keySpec?.kind),
    value: specOf(op.valueSpec?.kind),
    policy: POLICIES[op.onError],
    retention: op.tableType === KafkaTableType.APPEND ? "append" : "blink",
    partitionColumn: op.partitioned ? IDENTITY[0] : undefined,
  };
}

/** A script makes its live tables one call after another, and would miss the rows that blinked in between. */
async function startWhenQuiet({ start }: Consumer, session: Session | undefined): Promise<void> {
  for (let waits = 0, held = -1; waits < MOST_QUIET_WAITS && session !== undefined; waits++) {
    if (held >= session.held.entries().length) break;
    held = session.held.entries().length;
    await sleep(QUIET_MILLIS, undefined, { ref: false });
  }
  start();
}

async function byKafkaPartition(rows: Relation, { partitions }: Consumer, context: StepContext): Promise<Partitioned> {
  const keyColumns = partitions.fields.map(({ name }) => name);
  const keys = await context.apply(ALONGSIDE, [partitions, rows]);
  return new Partitioned({
    ...(await knownOuter(await reshape(keys, { copies: pairsOf(IDENTITY, keyColumns) }, context), context)),
    rows,
    identity: IDENTITY,
    isIdentifiedByKeys: true,
    arrangement: "any",
    keyColumns,
    uniqueKeys: true,
    constituentColumn: "Table",
    changesPermitted: true,
  });
}

export const KAFKA_STEPS: PartitionedSteps<"consumeKafka" | "kafkaRejects"> = {
  consumeKafka: {
    inputs: [0, 0],
    takesPartitioned: true,
    async build(op, _, context) {
      const { engine, access, workspace, own, apply, afterwards } = context;
      const options = optionsOf(op);
      const within = op.partitioned ? IDENTITY : [];
      const latest =
        op.tableType === KafkaTableType.RING && ring({ capacity: Number(op.ringCapacity), initialize: true, within });
      const { consume } = await import("../../io/kafka/consumer.js");
      const consumer = await consume(options, access, engine);
      own(consumer.table);
      const waits = op.waitForFollowers && options.retention === "blink" && !latest;
      afterwards(waits ? () => void startWhenQuiet(consumer, workspace.session) : consumer.start);
      const rows = latest ? await apply(latest, [consumer.table]) : consumer.table;
      consumers.set(rows, { ...consumer, policy: options.policy });
      return op.partitioned ? byKafkaPartition(rows, consumer, context) : rows;
    },
  },
  kafkaRejects: {
    inputs: [1, 1],
    takesPartitioned: true,
    async build({ deadLetters }, [input], { own }) {
      const consumer = consumers.get(rowsOf(input));
      if (consumer === undefined) throw invalid("Only a table that consumes a topic has rejects. Ask that one.");
      if (deadLetters && consumer.policy !== "deadLetter")
        throw new TranseptError(
          "FAILED_PRECONDITION",
          'This table keeps no dead letters. Set on_error (onError) to "dead_letter".',
        );
      return own(retain(deadLetters ? consumer.deadLetters : consumer.skipped));
    },
  },
};
