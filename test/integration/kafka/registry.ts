import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { onTestFinished } from "vitest";

/** A schema registry for one test. `entries` are its answers by path, and a number among them is a status. */
export async function startRegistry(entries, { tls, authorization } = {}) {
  const asked = [];
  const answer = ({ url, headers }, response) => {
    asked.push(url);
    const entry = headers.authorization === authorization ? (entries[url] ?? 404) : 401;
    if (typeof entry === "number") response.writeHead(entry, { location: "/elsewhere" }).end();
    else response.end(JSON.stringify({ ...entry, schema: JSON.stringify(entry.schema) }));
  };
  const server = (tls ? createSecureServer(tls, answer) : createServer(answer)).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  return { url: `http${tls ? "s" : ""}://127.0.0.1:${server.address().port}`, asked };
}
