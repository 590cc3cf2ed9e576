import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect, test } from "vitest";
import { PYTHON_CLIENT, testPython } from "../../support/python.js";
import { startMoto } from "../s3/moto.js";

const python = await testPython();
const s3 = `http://127.0.0.1:${await startMoto()}`;
await fetch(`${s3}/sales`, { method: "PUT" });

test("the Python client passes its own tests", { timeout: 900_000 }, async () => {
  const pytest = spawn(python, ["-m", "pytest", "--quiet", "-rs"], {
    cwd: PYTHON_CLIENT,
    env: { ...process.env, TRANSEPT_TEST_S3: s3 },
    stdio: "inherit",
  });
  const [status] = await once(pytest, "exit");
  expect(status, "pytest's report is above").toBe(0);
});
