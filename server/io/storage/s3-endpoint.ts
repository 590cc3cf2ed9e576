/** Which service an s3:// address is sent to, and as whom. */
import type { S3ClientConfig } from "@aws-sdk/client-s3";
import { invalid, TranseptError } from "../../../errors/transept-error.js";
import type { Access } from "../access.js";
import type { S3Instructions } from "./s3-instructions.js";

/** A region becomes part of a host's name, where anything looser could name somebody's bucket. */
const AWS_REGION = /^(?!s3)[a-z]{2,4}(-[a-z]+)+-\d+$/;
const OTHER_REGION = /^[\w-]+$/;

const ANONYMOUS: S3ClientConfig = {
  // Given, so that the SDK does not go looking for the server's.
  credentials: { accessKeyId: "anonymous", secretAccessKey: "anonymous" },
  signer: { sign: async (request) => request },
};

function identityOf(instructions: Partial<S3Instructions>): S3ClientConfig {
  const { accessKeyId, secretAccessKey, sessionToken, anonymousAccess, endpointOverride } = instructions;
  if (accessKeyId || secretAccessKey || sessionToken) {
    if (anonymousAccess) throw invalid("Anonymous access takes no credentials. Give one or the other.");
    if (!accessKeyId || !secretAccessKey) throw invalid("Give an access key id and a secret access key together.");
    return { credentials: { accessKeyId, secretAccessKey, sessionToken: sessionToken || undefined } };
  }
  if (anonymousAccess) return ANONYMOUS;
  if (!endpointOverride) return {};
  throw new TranseptError(
    "PERMISSION_DENIED",
    "The server's own credentials are never sent to an endpoint that a client names. Give an access key id and a secret access key, or ask for anonymous access.",
  );
}

/** The text is left out of the error, since a URL may hold a password. */
function parseEndpoint(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const isPlain = url && ["http:", "https:"].includes(url.protocol) && !(url.username || url.password || url.search);
  if (url !== undefined && isPlain) return url;
  throw invalid("The S3 endpoint is not a plain http or https URL. Write it as https://HOST or http://HOST:PORT.");
}

/** The SDK is always told the endpoint, so that the host that was checked is the only one that it reaches. */
export function endpointConfig(
  instructions: Partial<S3Instructions>,
  access: Access,
): S3ClientConfig & { endpoint: string } {
  const { env } = process;
  const region = instructions.regionName || env.AWS_REGION || env.AWS_DEFAULT_REGION || "us-east-1";
  const named = instructions.endpointOverride || env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL;
  if (!(named ? OTHER_REGION : AWS_REGION).test(region))
    throw invalid(`${JSON.stringify(region)} is not the name of a region. Give one such as us-east-1.`);
  const url = parseEndpoint(named || `https://s3.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}`);
  access.requireHost(url.hostname, Number(url.port || (url.protocol === "https:" ? 443 : 80)));
  return {
    ...identityOf(instructions),
    region,
    endpoint: url.origin + url.pathname.replace(/\/$/, ""),
    forcePathStyle: true,
    useFipsEndpoint: false,
    useDualstackEndpoint: false,
    // Its automatic mode asks the instance's metadata service where it is.
    defaultsMode: "standard",
  };
}
