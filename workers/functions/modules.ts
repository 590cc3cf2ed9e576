/** Loads the operator's modules, and says what they have. */
import { invalid } from "../../errors/transept-error.js";
import { type AnyFunction, type Declaration, declarationOf } from "../../functions/declaration.js";
import { thrownText } from "../../functions/row-failure.js";
import { defineKernel } from "../kernels/kernel.js";

type Coder = (value: unknown, args: string) => unknown;

interface Codec extends Pick<Declaration, "returns" | "timeoutMillis"> {
  readonly encode: Coder;
  readonly decode: Coder;
}

/** Where a worker finds a function: it is an export, or one half of a codec. */
export interface FunctionAddress {
  readonly url: string;
  readonly name: string;
  readonly codec?: { readonly direction: "encode" | "decode"; readonly args: string };
}

export interface ModuleContents {
  readonly functions: readonly (readonly [name: string, declaration: Declaration])[];
  readonly codecs: readonly (readonly [name: string, declaration: Declaration])[];
}

async function exportsOf(url: string): Promise<Record<string, unknown> & { codecs?: Record<string, Codec> }> {
  // Whoever started the server reads its address from standard output.
  process.stdout.write = process.stderr.write.bind(process.stderr);
  try {
    const { default: whole, "module.exports": _, ...named } = await import(url);
    // That is where a CommonJS module has them.
    return typeof whole === "object" ? { ...whole, ...named } : named;
  } catch (caught) {
    throw invalid(thrownText(caught));
  }
}

/** A codec never sees a null. */
export async function findFunction({ url, name, codec }: FunctionAddress): Promise<AnyFunction> {
  const exported = await exportsOf(url);
  const owner = exported.codecs?.[name];
  const found = codec === undefined ? exported[name] : owner?.[codec.direction]?.bind(owner);
  if (typeof found !== "function")
    throw invalid(`The module of ${JSON.stringify(name)} has changed since the server started. Restart the server.`);
  return codec === undefined ? (found as AnyFunction) : (value) => (value === null ? null : found(value, codec.args));
}

function codecDeclaration(name: string, codec: Partial<Codec> | null): Declaration {
  if (typeof codec?.encode !== "function" || typeof codec.decode !== "function")
    throw invalid(`The codec ${JSON.stringify(name)} needs the functions encode and decode.`);
  const { returns, timeoutMillis } = codec;
  return declarationOf(name, Object.assign(codec.decode.bind(codec), { returns, timeoutMillis }));
}

export const inspectModuleKernel = defineKernel(
  import.meta.url,
  async function inspectModule(url: string): Promise<ModuleContents> {
    const { codecs = {}, ...others } = await exportsOf(url);
    const functions = Object.entries(others).filter(([, value]) => typeof value === "function");
    return {
      functions: functions.map(([name, call]) => [name, declarationOf(name, call)]),
      codecs: Object.entries(codecs).map(([name, codec]) => [name, codecDeclaration(name, codec)]),
    };
  },
);
