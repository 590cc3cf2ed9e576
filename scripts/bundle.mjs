// Joins the modules behind the table commands into a few files, since loading hundreds would take most of a short run.
import { readFile, rm } from "node:fs/promises";
import { relative } from "node:path";
import { build } from "esbuild";

const OUT = "dist/bundle";
/** The packages of many small modules. The others stay where they are, with their native code and WebAssembly. */
const JOINED_PACKAGES =
  /^(apache-arrow|hyparquet|hyparquet-writer|@bufbuild\/protobuf|flatbuffers|tslib|json-with-bigint)(\/|$)/;

const plugin = {
  name: "transept",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^[^.]/ }, ({ path }) => (JOINED_PACKAGES.test(path) ? undefined : { path, external: true }));
    // The pool's threads find a kernel by its module's address, so each module keeps its own.
    onLoad({ filter: /\.js$/ }, async ({ path }) => {
      if (path.includes("node_modules")) return undefined;
      const address = `new URL(${JSON.stringify(relative(OUT, path).replaceAll("\\", "/"))}, import.meta.url).href`;
      return { contents: (await readFile(path, "utf8")).replaceAll("import.meta.url", address) };
    });
  },
};

await rm(OUT, { recursive: true, force: true });
await build({
  entryPoints: ["./dist/server/cli/run.js"],
  outdir: OUT,
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  mainFields: ["module", "main"],
  // A kernel is also known by its function's name.
  keepNames: true,
  minifyWhitespace: true,
  plugins: [plugin],
  logLevel: "warning",
});
