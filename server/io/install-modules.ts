/** Reads the operator's directory of modules. */
import { readdir } from "node:fs/promises";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { invalid, TranseptError } from "../../errors/transept-error.js";
import { DEFAULT_TIMEOUT_MILLIS } from "../../functions/declaration.js";
import { inspectModuleKernel } from "../../workers/functions/modules.js";
import { Context, POOL_THRESHOLD } from "../engine/context.js";
import { moduleCallee } from "../engine/functions/module-function.js";
import type { Pool } from "../engine/pool.js";
import { isBuiltin } from "../formula/builtins/registry.js";

async function install(path: string, pool: Pool): Promise<void> {
  const url = pathToFileURL(path).href;
  const context = new Context(pool, AbortSignal.timeout(DEFAULT_TIMEOUT_MILLIS));
  const contents = await context.run(inspectModuleKernel, url, POOL_THRESHOLD);
  const { functions, codecs } = pool.modules;
  for (const [name, declaration] of contents.functions) {
    const rival = isBuiltin(name, "function") ? "a built-in" : functions.has(name) && "one in another module";
    if (rival) throw invalid(`The function ${JSON.stringify(name)} has the name of ${rival}. Rename it.`);
    functions.set(name, moduleCallee(name, { url, name }, declaration));
  }
  for (const [name, declaration] of contents.codecs) {
    if (codecs.has(name)) throw invalid(`Another module also has a codec ${JSON.stringify(name)}. Rename one.`);
    codecs.set(name, (direction, args) => {
      const own = direction === "decode" ? declaration : { ...declaration, returns: "binary" };
      return moduleCallee(`${name}.${direction}`, { url, name, codec: { direction, args } }, own);
    });
    // A misspelt type shows now.
    pool.modules.codec(name)("decode", "");
  }
}

/** Every JavaScript file directly in the directory, but for those whose names start with `_` or `.`. */
export async function installModules(directory: string, pool: Pool): Promise<void> {
  const names = await readdir(directory).catch(({ message }: Error) => {
    throw invalid(`Cannot read the directory of functions ${JSON.stringify(directory)}. (${message})`);
  });
  const modules = names.filter((name) => /^[^._].*\.[cm]?js$/.test(name)).sort();
  if (modules.length === 0)
    throw invalid(`${JSON.stringify(directory)} has no .js, .mjs or .cjs file. Compile any TypeScript first.`);
  for (const name of modules) {
    await install(resolve(directory, name), pool).catch((caught: unknown) => {
      const { code, message } = TranseptError.from(caught);
      throw new TranseptError(code, `Cannot load the module ${JSON.stringify(name)}. ${message}`);
    });
  }
}
