import { execFileSync } from "node:child_process";
import { join } from "node:path";

/** A self-signed certificate for loopback, which is thus its own authority. It needs openssl. */
export function selfSigned(folder: string, name: string) {
  const [cert, key] = [join(folder, `${name}.crt`), join(folder, `${name}.key`)];
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=localhost";
  const names = ["-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1"];
  try {
    execFileSync("openssl", [...request.split(" "), ...names, "-out", cert, "-keyout", key], { stdio: "pipe" });
  } catch (cause) {
    throw new Error("These tests need openssl on the PATH.", { cause });
  }
  return { cert, key };
}
