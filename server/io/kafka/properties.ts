/** A consumer's properties, under the names that Kafka's Java client and librdkafka give them. */
import { suggest } from "../../../errors/suggest.js";
import { invalid } from "../../../errors/transept-error.js";
import { ENVELOPE, type EnvelopePart } from "../../../workers/codecs/kafka/envelope.js";

const KAFKA_NAMES = [
  "bootstrap.servers",
  "client.id",
  "group.id",
  "enable.auto.commit",
  "auto.commit.interval.ms",
  "auto.offset.reset",
  "isolation.level",
  "check.crcs",
  "fetch.min.bytes",
  "fetch.max.bytes",
  "fetch.max.wait.ms",
  "max.partition.fetch.bytes",
  "metadata.max.age.ms",
  "request.timeout.ms",
  "socket.connection.setup.timeout.ms",
  "retry.backoff.ms",
  "key.deserializer",
  "value.deserializer",
  "security.protocol",
  "sasl.mechanism",
  "sasl.jaas.config",
  "sasl.username",
  "sasl.password",
  "ssl.endpoint.identification.algorithm",
  "ssl.truststore.type",
  "ssl.truststore.location",
  "ssl.truststore.certificates",
  "ssl.keystore.type",
  "ssl.keystore.location",
  "ssl.keystore.password",
  "ssl.keystore.certificate.chain",
  "ssl.keystore.key",
  "ssl.certificate.location",
  "ssl.key.location",
  "ssl.key.password",
  "schema.registry.url",
  "schema.registry.ssl.truststore.location",
  "basic.auth.credentials.source",
  "basic.auth.user.info",
  "bearer.auth.token",
] as const;

export type Side = "key" | "value";
export type PropertyName =
  (typeof KAFKA_NAMES)[number] | `transept.${EnvelopePart | Side}.column.name` | `transept.${Side}.column.type`;

const NAMES: readonly string[] = [
  ...KAFKA_NAMES,
  ...[...Object.keys(ENVELOPE), "key", "value"].map((part) => `transept.${part}.column.name`),
  ...["key", "value"].map((side) => `transept.${side}.column.type`),
];

const OTHER_NAMES: ReadonlyMap<string, PropertyName> = new Map([
  ["sasl.mechanisms", "sasl.mechanism"],
  ["fetch.wait.max.ms", "fetch.max.wait.ms"],
  ["ssl.ca.location", "ssl.truststore.location"],
  ["ssl.ca.pem", "ssl.truststore.certificates"],
  ["ssl.certificate.pem", "ssl.keystore.certificate.chain"],
  ["ssl.key.pem", "ssl.keystore.key"],
  ["schema.registry.basic.auth.user.info", "basic.auth.user.info"],
]);

const OF_MEMBERSHIP = /^(session\.timeout|heartbeat\.|max\.poll\.|partition\.assignment\.|group\.(instance|protocol))/;
const MOST_NUMBER = 2 ** 31 - 1;

function unknownProperty(name: string): Error {
  // A whole line of a properties file may have been given as a name, and what follows its sign may be secret.
  const shown = name.split(/[=:\s]/)[0];
  const advice = OF_MEMBERSHIP.test(name)
    ? "The table reads its partitions without joining a group or polling, so remove it."
    : name.startsWith("ssl.truststore.")
      ? "A trust store must be a PEM file, which has no password. Export one with keytool -list -rfc."
      : suggest(shown, NAMES);
  return invalid(`There is no Kafka property ${JSON.stringify(shown === name ? name : `${shown}…`)} here. ${advice}`);
}

/** No error repeats a value, since any of them may be a secret in the wrong place. */
export class Properties {
  readonly #values = new Map<string, string>();

  constructor(given: Readonly<Record<string, string>>) {
    for (const [spelt, value] of Object.entries(given)) {
      const name = OTHER_NAMES.get(spelt) ?? spelt.replace(/^deephaven\./, "transept.");
      if (!NAMES.includes(name)) throw unknownProperty(spelt);
      if ((this.#values.get(name) ?? value) !== value)
        throw invalid(`The Kafka property ${name} is given under two names, with different values. Keep one.`);
      this.#values.set(name, value);
    }
  }

  /** Empty text is a value too. */
  exact(name: PropertyName): string | undefined {
    return this.#values.get(name);
  }

  text(name: PropertyName): string | undefined {
    return this.exact(name) || undefined;
  }

  namesUnder(prefix: string): string[] {
    return [...this.#values.keys()].filter((name) => name.startsWith(prefix));
  }

  number(name: PropertyName, fallback: number, least = 1): number {
    const text = this.text(name)?.trim() ?? String(fallback);
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= MOST_NUMBER) return Number(text);
    throw invalid(`The Kafka property ${name} must be a whole number from ${least} to ${MOST_NUMBER}.`);
  }

  /** One of the choices, in any case. The first is the default. */
  choice<const Choice extends string>(name: PropertyName, choices: readonly Choice[]): Choice {
    const text = (this.exact(name) ?? choices[0]).trim().toLowerCase();
    const chosen = choices.find((choice) => choice.toLowerCase() === text);
    if (chosen !== undefined) return chosen;
    throw invalid(
      `The Kafka property ${name} must be one of ${choices.map((each) => JSON.stringify(each)).join(", ")}.`,
    );
  }

  /** True unless it is set to false. */
  isOn(name: PropertyName): boolean {
    return this.choice(name, ["true", "false"]) === "true";
  }
}
