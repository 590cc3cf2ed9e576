/** From a file's bytes to text. */
import { isUtf8 } from "node:buffer";
import { invalid } from "../../../errors/transept-error.js";
import { defineKernel } from "../../kernels/kernel.js";

const MARKS = [
  { encoding: "utf-8", mark: [0xef, 0xbb, 0xbf] },
  { encoding: "utf-16le", mark: [0xff, 0xfe] },
  { encoding: "utf-16be", mark: [0xfe, 0xff] },
];
const SAMPLE_BYTES = 1 << 16;
/** On less text than this, letter frequencies say little. */
const LEAST_TELLING_BYTES = 1000;

function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** The standard name of an encoding that a user gave. */
export function encodingNamed(label: string): string {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    throw invalid(`There is no encoding ${JSON.stringify(label)}. Name one such as utf-8, windows-1252 or shift_jis.`);
  }
}

/** What the start of a file declares: by a byte-order mark, or by the zero bytes of UTF-16. */
export function markedEncoding(head: Uint8Array): { encoding: string | undefined; markBytes: number } {
  const marked = MARKS.find(({ mark }) => mark.every((byte, at) => head[at] === byte));
  if (marked !== undefined) return { encoding: marked.encoding, markBytes: marked.mark.length };
  const zeros = [0, 0];
  const sample = head.subarray(0, 256);
  for (const [at, byte] of sample.entries()) if (byte === 0) zeros[at % 2]++;
  const isWide = Math.max(...zeros) > sample.length / 4 && Math.min(...zeros) < sample.length / 32;
  return { encoding: isWide ? (zeros[1] > zeros[0] ? "utf-16le" : "utf-16be") : undefined, markBytes: 0 };
}

/** Undefined where the bytes are not in the encoding. */
export function decodeText(bytes: Uint8Array, encoding: string): string | undefined {
  if (encoding === "utf-8") return isUtf8(bytes) ? bufferOf(bytes).toString() : undefined;
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  try {
    // Unless it is streaming, Node takes Windows-1252 for Latin-1, which lacks the euro sign.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    return undefined;
  }
}

/** The lines that have a byte outside ASCII, as Latin-1, with their numbers from 0. */
function foreignLines(bytes: Uint8Array): { text: string; line: number; isUtf8: boolean }[] {
  const lines = bufferOf(bytes)
    .toString("latin1")
    .split(/\r\n?|\n/);
  return lines.flatMap((text, line) =>
    /[\x80-\xff]/.test(text) ? [{ text, line, isUtf8: isUtf8(Buffer.from(text, "latin1")) }] : [],
  );
}

interface ForeignText {
  readonly bytes: Uint8Array;
  readonly path: string;
  readonly firstLine: number;
  /** The file says that it is UTF-8, or has been so far. */
  readonly mustBeUtf8: boolean;
}

/** Refuses bytes that are not UTF-8, unless they read as Windows-1252. Any other code page must be named. */
export const requireWesternKernel = defineKernel(
  import.meta.url,
  async function requireWestern(task: ForeignText): Promise<void> {
    const lines = foreignLines(task.bytes);
    const line = task.firstLine + (lines.find((each) => !each.isUtf8)?.line ?? 0);
    const text = lines
      .map((each) => each.text)
      .join("\n")
      .slice(0, SAMPLE_BYTES);
    // A pair of Western letters is seldom valid UTF-8 by chance.
    const accents = text.match(/[\x80-\xff]+/g) ?? [];
    const inUtf8 = accents.filter((run) => isUtf8(Buffer.from(run, "latin1")));
    if (task.mustBeUtf8 || inUtf8.length * 10 > accents.length) {
      throw invalid(
        `Line ${line} of ${JSON.stringify(task.path)} is not UTF-8, as the rest seems to be. Mend that line, or set encoding (--encoding).`,
      );
    }
    const { analyse } = await import("chardet");
    const guesses = analyse(Buffer.from(text, "latin1")).filter(({ name }) => !/^(UTF|ASCII)/.test(name));
    const western = guesses.find(({ name }) => /^(windows-1252|ISO-8859-1)$/.test(name));
    // Accents stand among plain letters, whereas other scripts fill whole words.
    const hasWholeWords = accents.filter((run) => run.length > 3).join("").length * 3 > accents.join("").length;
    const isOutscored = text.length > LEAST_TELLING_BYTES && guesses[0]?.confidence > (western?.confidence ?? 0) + 20;
    if (!hasWholeWords && !isOutscored) return;
    const guess = text.length > LEAST_TELLING_BYTES ? guesses.find((each) => each !== western)?.name : undefined;
    const hint = guess === undefined ? "such as windows-1251, gbk, shift_jis or euc-kr" : `which may be ${guess}`;
    throw invalid(
      `Line ${line} of ${JSON.stringify(task.path)} is neither UTF-8 nor Western text. Set encoding (--encoding) to its code page, ${hint}.`,
    );
  },
);
