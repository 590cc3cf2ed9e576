const JAVA_KEYWORDS =
  "abstract assert boolean break byte case catch char class const continue default do double else enum extends " +
  "final finally float for goto if implements import instanceof int interface long native new package private " +
  "protected public return short static strictfp super switch synchronized this throw throws transient try void " +
  "volatile while";
const QUERY_WORDS = "_ true false null in not i ii k";

const RESERVED_WORDS: ReadonlySet<string> = new Set(`${JAVA_KEYWORDS} ${QUERY_WORDS}`.split(" "));

/** Whether a formula has to quote this name to give it to a column. */
export function isReservedWord(word: string): boolean {
  return RESERVED_WORDS.has(word);
}
