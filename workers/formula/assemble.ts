/** Puts together what several tasks computed. */
import { appendBytes, type BytesDictionary, createBytesDictionary, internBytes } from "../columns/bytes-dictionary.js";
import { allocate, bytesOf, setBytes } from "../columns/memory.js";
import { defineKernel } from "../kernels/kernel.js";
import { MOST_INTERNED } from "./writers.js";

/** One dictionary with the entries of all, and for each of those its entries' new codes. */
export const mergeDictionariesKernel = defineKernel(
  import.meta.url,
  function mergeDictionaries(parts: readonly BytesDictionary[]): { dictionary: BytesDictionary; codes: Int32Array[] } {
    const dictionary = createBytesDictionary();
    const add = parts.every((part) => part.size < MOST_INTERNED) ? internBytes : appendBytes;
    const codes = parts.map(({ size, bytes, offsets }) => {
      const merged = allocate(Int32Array, size);
      for (let code = 0; code < size; code++) merged[code] = add(dictionary, bytes, offsets[code], offsets[code + 1]);
      return merged;
    });
    return { dictionary: { ...dictionary, index: null }, codes };
  },
);

export const recodeKernel = defineKernel(
  import.meta.url,
  function recode({ values, codes }: { values: Int32Array; codes: Int32Array }): void {
    if (codes.length > 0) for (let row = 0; row < values.length; row++) values[row] = codes[values[row]];
  },
);

export const copyIdsKernel = defineKernel(
  import.meta.url,
  function copyIds({ from, to }: { from: Uint32Array; to: Uint32Array }): void {
    setBytes(bytesOf(to), bytesOf(from));
  },
);
