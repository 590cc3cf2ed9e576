// The image's health check. It exits with 0 if the server in this container answers /healthz.
import { once } from "node:events";
import http from "node:http";
import https from "node:https";

const target = { host: "127.0.0.1", port: process.env.TRANSEPT_HTTP_PORT || 10001, path: "/healthz", agent: false };

// A flag may have turned TLS on, so both are tried. The certificate names the public host, and nothing secret is sent.
const attempts = [http.get(target), https.get({ ...target, rejectUnauthorized: false })];
const status = await Promise.any(attempts.map((request) => once(request, "response"))).then(
  ([response]) => response.statusCode,
  ({ errors }) => errors[0].message,
);
console.log(status);
process.exit(status === 200 ? 0 : 1);
