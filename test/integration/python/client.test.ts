import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect, test } from "vitest";
import { PYTHON_CLIENT, testPython } from "../../support/python.js";

const python = await testPython();

test("the Python client passes its own tests", async () => {
  const pytest = spawn(python, ["-m", "pytest", "--quiet", "-rs"], { cwd: PYTHON_CLIENT, stdio: "inherit" });
  const [status] = await once(pytest, "exit");
  expect(status, "pytest's report is above").toBe(0);
});
