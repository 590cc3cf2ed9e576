/** TLS and SASL, from the properties. */
import { createSecureContext, type ConnectionOptions as TlsOptions } from "node:tls";
import type { ConnectionOptions, SASLOptions } from "@platformatic/kafka";
import { invalid, TranseptError } from "../../../errors/transept-error.js";
import type { Access } from "../access.js";
import { LocalStorage } from "../storage/local.js";
import type { Properties, PropertyName } from "./properties.js";

const MOST_FILE_BYTES = 4 << 20;

/** The file that a property names, which like any other must be inside the data directory. */
async function fileAt(name: PropertyName, properties: Properties, access: Access): Promise<Buffer | undefined> {
  const path = properties.text(name);
  if (path === undefined) return undefined;
  if (path.includes("-----BEGIN")) throw invalid(`The Kafka property ${name} takes a file's path, not its contents.`);
  const storage = new LocalStorage(access);
  const file = await storage.stat(path);
  if (file?.kind !== "file")
    throw new TranseptError(
      "NOT_FOUND",
      `The Kafka property ${name} names ${JSON.stringify(path)}, which is not a file on the server. Check the path.`,
    );
  return Buffer.from(await storage.read(file, 0, MOST_FILE_BYTES));
}

function requireCertificates(pem: string | Buffer | undefined): string | Buffer | undefined {
  if (pem === undefined || pem.includes("-----BEGIN CERTIFICATE-----")) return pem;
  throw invalid("The trust store holds no PEM certificate. Export a Java store's with keytool -list -rfc.");
}

export async function trustedAt(name: PropertyName, properties: Properties, access: Access) {
  return requireCertificates(await fileAt(name, properties, access));
}

async function tlsOptions(properties: Properties, access: Access): Promise<TlsOptions> {
  const file = (name: PropertyName) => fileAt(name, properties, access);
  properties.choice("ssl.truststore.type", ["PEM"]);
  properties.choice("ssl.keystore.type", ["PEM", "PKCS12"]);
  const store = await file("ssl.keystore.location");
  const pem = store?.includes("-----BEGIN") ? store : undefined;
  const material = {
    ca:
      requireCertificates(properties.text("ssl.truststore.certificates")) ??
      (await trustedAt("ssl.truststore.location", properties, access)),
    cert: properties.text("ssl.keystore.certificate.chain") ?? (await file("ssl.certificate.location")) ?? pem,
    key: properties.text("ssl.keystore.key") ?? (await file("ssl.key.location")) ?? pem,
    pfx: pem === undefined ? store : undefined,
    passphrase: properties.text("ssl.key.password") ?? properties.text("ssl.keystore.password"),
  };
  const checksName = properties.choice("ssl.endpoint.identification.algorithm", ["https", "none", ""]) === "https";
  try {
    const secureContext = createSecureContext(material);
    return checksName ? { secureContext } : { secureContext, checkServerIdentity: () => undefined };
  } catch (caught) {
    const why = TranseptError.from(caught).message;
    throw invalid(`The TLS key or certificate cannot be read (${why}). Give PEM or PKCS12, and the right password.`);
  }
}

function jaasOption(config: string, option: string): string | undefined {
  const options = config.matchAll(/(\w+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'|([^\s;]+))/g);
  const [, , double, single, bare] = [...options].find(([, name]) => name === option) ?? [];
  return (double ?? single)?.replace(/\\(.)/g, "$1") ?? bare;
}

function saslOptions(properties: Properties): SASLOptions {
  const jaas = properties.text("sasl.jaas.config") ?? "";
  const username = properties.text("sasl.username") ?? jaasOption(jaas, "username");
  const password = properties.text("sasl.password") ?? jaasOption(jaas, "password");
  const mechanism = properties.choice("sasl.mechanism", ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"]);
  if (username === undefined || password === undefined)
    throw invalid("SASL needs a user and a password. Set sasl.username and sasl.password, or sasl.jaas.config.");
  return { mechanism, username, password };
}

export async function securityOptions(
  properties: Properties,
  access: Access,
): Promise<Pick<ConnectionOptions, "tls" | "sasl">> {
  const protocol = properties.choice("security.protocol", ["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"]);
  const [hasTls, hasSasl] = [protocol.endsWith("SSL"), protocol.startsWith("SASL")];
  const [unused] = [
    ...(hasTls ? [] : properties.namesUnder("ssl.")),
    ...(hasSasl ? [] : properties.namesUnder("sasl.")),
  ];
  if (unused !== undefined)
    throw invalid(
      `The Kafka property ${unused} has no effect while security.protocol is ${protocol}. Change one of them.`,
    );
  return {
    tls: hasTls ? await tlsOptions(properties, access) : undefined,
    sasl: hasSasl ? saslOptions(properties) : undefined,
  };
}
