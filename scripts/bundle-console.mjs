// Bundles the console's page with its libraries and fonts, so that it loads nothing from elsewhere.
import { readdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { build } from "esbuild";

const OUT = "dist/console";

await rm(OUT, { recursive: true, force: true });
const { metafile } = await build({
  entryPoints: [
    { in: "client/console/main.tsx", out: "console" },
    { in: "client/console/styles/console.css", out: "console" },
    "client/console/index.html",
    "client/console/icon.svg",
  ],
  outdir: OUT,
  entryNames: "[name]",
  assetNames: "[name]",
  loader: { ".html": "copy", ".svg": "copy", ".woff2": "file" },
  bundle: true,
  format: "esm",
  minify: true,
  metafile: true,
  logLevel: "warning",
});

// Their licences ask to travel with them.
const folders = Object.keys(metafile.inputs).flatMap(
  (path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
);
const licences = [];
for (const folder of [...new Set(folders)].sort()) {
  const { name, version, license } = JSON.parse(await readFile(join(folder, "package.json"), "utf8"));
  const files = (await readdir(folder)).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  const texts = await Promise.all(files.map((file) => readFile(join(folder, file), "utf8")));
  licences.push([`${name} ${version} (${license})`, ...texts].join("\n\n"));
}
await writeFile(join(OUT, "LICENSES.txt"), licences.join(`\n\n${"=".repeat(80)}\n\n`));
