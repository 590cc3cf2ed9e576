/** A module hook. It lets an app import "transept" from any folder, and get the very copy that is serving. */
import type { ResolveHook } from "node:module";

export const resolve: ResolveHook = (specifier, context, next) =>
  next(specifier, specifier === "transept" ? { ...context, parentURL: import.meta.url } : context);
