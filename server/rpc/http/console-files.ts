import { readFile } from "node:fs/promises";
import { TranseptError } from "../../../errors/transept-error.js";
import type { PlainRoute } from "./plain-route.js";

const FOLDER = new URL("../../../console/", import.meta.url);
const FONTS = ["ibm-plex-sans-latin-wght-normal.woff2", "ibm-plex-mono-latin-400-normal.woff2"];

/** A request only ever chooses from this list, so no path that it holds reaches the file system. */
const FILES = [
  { path: "/", file: "index.html", type: "text/html; charset=utf-8" },
  { path: "/console.js", file: "console.js", type: "text/javascript; charset=utf-8" },
  { path: "/console.css", file: "console.css", type: "text/css; charset=utf-8" },
  { path: "/icon.svg", file: "icon.svg", type: "image/svg+xml" },
  ...FONTS.map((file) => ({ path: `/${file}`, file, type: "font/woff2" })),
];

export const CONSOLE_ROUTES = FILES.map(
  ({ path, file, type }): PlainRoute => ({
    path,
    needsToken: false,
    async reply() {
      const body = await readFile(new URL(file, FOLDER)).catch(() => {
        throw new TranseptError("NOT_FOUND", "The console has not been built. Run `npm run build`.");
      });
      return { type, body };
    },
  }),
);
