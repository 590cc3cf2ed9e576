import type { MessageInitShape } from "@bufbuild/protobuf";
import { invalid } from "../../errors/transept-error.js";
import { KafkaTableType, type KeyValueSpecSchema, MalformedPolicy } from "../../proto/gen/transept/v1/kafka_pb.js";
import { definitionMessage, type TableDefinition, type TypeName } from "../definition.js";
import type { StepInit } from "../plan-node.js";
import type { Table } from "../table.js";
import { type OneOrMany, toList } from "../values.js";

type SpecMessage = MessageInitShape<typeof KeyValueSpecSchema>;
type Mapping = Readonly<Record<string, string>>;

/** Kafka's properties, such as `{ "bootstrap.servers": "host:9092" }`. */
export type KafkaConfig = Readonly<Record<string, string | number | boolean>>;

/** How a message's key or value becomes columns. `kafka` makes them. */
export class KeyValueSpec {
  /** @internal */
  readonly message: SpecMessage;

  /** @internal */
  constructor(kind: SpecMessage["kind"]) {
    this.message = { kind };
  }
}

/** Which rows a table keeps. `kafka.TableType` makes them. */
export class TableType {
  /** @internal */
  readonly message: { readonly tableType: KafkaTableType; readonly ringCapacity?: bigint };

  private constructor(tableType: KafkaTableType, ringCapacity?: bigint) {
    this.message = { tableType, ringCapacity };
  }

  /** Only those of the latest tick. Aggregations of it cover them all. */
  static blink(): TableType {
    return new TableType(KafkaTableType.BLINK);
  }

  static append(): TableType {
    return new TableType(KafkaTableType.APPEND);
  }

  /** The latest rows: of each constituent, where the table is partitioned. */
  static ring(capacity: number): TableType {
    return new TableType(KafkaTableType.RING, whole(capacity, "A ring's capacity", 64));
  }
}

export interface AvroSpecOptions {
  /** Of a subject in the registry. The default is the latest. */
  readonly schemaVersion?: string | number;
  /** From a field, such as "price" or "address.city", to its column. */
  readonly mapping?: Mapping;
  /** Leaves out the fields that the mapping does not name. */
  readonly mappedOnly?: boolean;
}

export interface ConsumeKafkaOptions {
  /** The default is all of them, also those that the topic gains later. */
  readonly partitions?: OneOrMany<number>;
  /** Where to start in each partition: an offset, or one of the constants of `kafka`. */
  readonly offsets?: Readonly<Record<number, number | bigint>> | ReadonlyMap<number, number | bigint>;
  readonly keySpec?: KeyValueSpec;
  readonly valueSpec?: KeyValueSpec;
  /** The default is blink. */
  readonly tableType?: TableType;
  /** What a malformed message does. The default is to fail the table. */
  readonly onError?: "fail" | "skip" | "dead_letter";
  /** Holds a blink table's rows back until the session stops making live tables, so that several can see them all. */
  readonly waitForFollowers?: boolean;
}

/** What a consumer left out as malformed. */
export interface KafkaRejects {
  /** A live table of the messages themselves, under `onError: "dead_letter"`. */
  readonly deadLetters: Table;
  /** A live table with a count for each partition that has had any. */
  readonly skipped: Table;
}

const [SEEK_TO_BEGINNING, DONT_SEEK, SEEK_TO_END] = [-1, -2, -3];

const POLICIES = new Map([
  ["fail", MalformedPolicy.FAIL],
  ["skip", MalformedPolicy.SKIP],
  ["dead_letter", MalformedPolicy.DEAD_LETTER],
]);

function whole(value: unknown, what: string, bits: number): bigint {
  const integer = /^-?\d+$/.test(String(value)) ? BigInt(String(value)) : undefined;
  if (integer !== undefined && BigInt.asIntN(bits, integer) === integer) return integer;
  throw invalid(`${what} is ${String(value)}. Give a whole number.`);
}

function texts(values: KafkaConfig = {}): Record<string, string> {
  const entries = values instanceof Map ? [...values] : Object.entries(values);
  return Object.fromEntries(
    entries.flatMap(([name, value]) => (value === undefined || value === null ? [] : [[name, String(value)]])),
  );
}

/** The specs and constants that `db.consumeKafka` takes. */
export const kafka = {
  SEEK_TO_BEGINNING,
  /** The group's committed offset, or else as `auto.offset.reset` says. */
  DONT_SEEK,
  SEEK_TO_END,
  ALL_PARTITIONS: undefined,
  ALL_PARTITIONS_SEEK_TO_BEGINNING: Object.freeze({ [-1]: SEEK_TO_BEGINNING }),
  ALL_PARTITIONS_DONT_SEEK: Object.freeze({ [-1]: DONT_SEEK }),
  ALL_PARTITIONS_SEEK_TO_END: Object.freeze({ [-1]: SEEK_TO_END }),
  TableType,
  KeyValueSpec: {
    IGNORE: new KeyValueSpec({ case: "ignore", value: {} }),
    FROM_PROPERTIES: new KeyValueSpec({ case: "simple", value: {} }),
  },

  /** One column, as Kafka's own serializers write it. */
  simpleSpec(colName: string, dataType?: TypeName): KeyValueSpec {
    return new KeyValueSpec({ case: "simple", value: { colName, type: dataType } });
  },

  /** The mapping goes from a field's name, or a JSON Pointer, to a column. Other columns read the field of their name. */
  jsonSpec(colDefs: TableDefinition, { mapping }: { readonly mapping?: Mapping } = {}): KeyValueSpec {
    return new KeyValueSpec({ case: "json", value: { colDefs: definitionMessage(colDefs), mapping: texts(mapping) } });
  },

  /** A schema, as an object or its JSON, or the name of a subject in the registry. */
  avroSpec(
    schema: string | object,
    { schemaVersion = "latest", mapping, mappedOnly }: AvroSpecOptions = {},
  ): KeyValueSpec {
    const text = typeof schema === "string" ? schema : JSON.stringify(schema);
    const value = { schema: text, schemaVersion: String(schemaVersion), mapping: texts(mapping), mappedOnly };
    return new KeyValueSpec({ case: "avro", value });
  },
};

function specMessage(spec: KeyValueSpec | undefined): SpecMessage | undefined {
  if (spec === undefined || spec instanceof KeyValueSpec) return spec?.message;
  throw invalid("This is not a key or value spec. Make one with kafka.jsonSpec, kafka.avroSpec or kafka.simpleSpec.");
}

/** @internal */
export function consumeKafkaStep(
  config: KafkaConfig,
  topic: string,
  options: ConsumeKafkaOptions,
  partitioned: boolean,
): StepInit {
  const { offsets = {}, tableType = TableType.blink(), onError = "fail", waitForFollowers } = options;
  const partitionOf = (value: unknown): number => Number(whole(value, "A partition", 32));
  const partitions = toList(options.partitions).map(partitionOf);
  if (partitions.length === 0 && options.partitions !== undefined)
    throw invalid("The list of partitions is empty. Name some, or leave it out to read them all.");
  if (!POLICIES.has(onError))
    throw invalid(`onError is ${JSON.stringify(onError)}. Choose from ${[...POLICIES.keys()].join(", ")}.`);
  if (!(tableType instanceof TableType)) throw invalid("This is not a table type. Make one with kafka.TableType.");
  if (typeof offsets !== "object")
    throw invalid("Offsets go by partition, as in { 0: 100 } or kafka.ALL_PARTITIONS_SEEK_TO_BEGINNING.");
  const seeks = offsets instanceof Map ? [...offsets] : Object.entries(offsets);
  const value = {
    kafkaConfig: texts(config),
    topic,
    partitions,
    offsets: Object.fromEntries(
      seeks.map(([partition, offset]) => [partitionOf(partition), whole(offset, "An offset", 64)]),
    ),
    keySpec: specMessage(options.keySpec),
    valueSpec: specMessage(options.valueSpec),
    ...tableType.message,
    onError: POLICIES.get(onError),
    partitioned,
    waitForFollowers,
  };
  return { op: { case: "consumeKafka", value } };
}

/** @internal */
export function rejectsOf(consuming: Table): KafkaRejects {
  const rejects = (deadLetters: boolean): Table =>
    consuming.derive({ op: { case: "kafkaRejects", value: { deadLetters } } });
  return { deadLetters: rejects(true), skipped: rejects(false) };
}
