/** The library's names, read from the declarations that the build emits, whose layout is regular. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const FOLDERS = ["dist/client", "dist/errors", "dist/functions"];
const DECLARATION =
  /^(?:export )?(?:declare )?(?:abstract )?(?:class|interface|const|type|function) (\w+)(.*)\n((?: {4}.*\n)*)/gm;
const MEMBER = /^ {4}(?:(?:static|readonly|abstract|get) )*(?!private |protected |constructor)(\w+)\??[(<:]/gm;

/** Each export, and each of its members, inherited ones included. */
export function exportedNames(): string[] {
  const declarations = FOLDERS.flatMap((folder) =>
    readdirSync(folder, { recursive: true, encoding: "utf8" })
      .filter((file) => file.endsWith(".d.ts"))
      .flatMap((file) => [...readFileSync(join(folder, file), "utf8").matchAll(DECLARATION)]),
  );
  const membersOf = (wanted: string): string[] =>
    declarations
      .filter(([, name]) => name === wanted)
      .flatMap(([, , header, body]) => {
        const bases = /(?: extends |: )([\w, ]+)[{;]/.exec(header.replace(/<.*?>+/g, ""))?.[1].match(/\w+/g) ?? [];
        return [...[...body.matchAll(MEMBER)].map(([, member]) => member), ...bases.flatMap(membersOf)];
      });
  const exported = [...readFileSync("dist/client/index.d.ts", "utf8").matchAll(/\{(.*?)\}/gs)].flatMap(
    ([, list]) => list.match(/\w+(?=\s*(?:,|$))/g) ?? [],
  );
  return exported.flatMap((name) => [name, ...membersOf(name).map((member) => `${name}.${member}`)]);
}
