/** The code samples of a page, as programs to run. */

export interface Sample {
  language: "ts" | "js" | "python" | "sh";
  /** Where it starts in the page. */
  line: number;
  /** From `<!-- needs: server, kafka -->` just before a block. */
  needs: string[];
  source: string;
}

const BLOCK = /(?:<!-- needs: (.*?) -->\s*)?^ *```(\w*)\n((?:.*\n)*?) *```$/gm;
const LANGUAGES = { ts: "ts", typescript: "ts", js: "js", python: "python", py: "python", sh: "sh", bash: "sh" };

/** The lines that run `transept`. Others, such as npm's and Docker's, have checks of their own. */
function commandsIn(source: string): string[] {
  const lines = source.replaceAll("\\\n", " ").split("\n");
  return lines.filter((line) => /(^|\| )(\w+=\S+ )*(npx )?transept /.test(line));
}

/**
 * A TypeScript block continues the one before it, unless it imports `connect`. A page's Python is one script for as
 * long as its blocks need the same things.
 */
export function samplesOf(page: string): Sample[] {
  const samples: Sample[] = [];
  for (const { 1: needed, 2: label, 3: source, index } of page.matchAll(BLOCK)) {
    const language = LANGUAGES[label];
    if (language === undefined) continue;
    const sample = {
      language,
      line: page.slice(0, index).split("\n").length,
      needs: needed?.split(/, */) ?? [],
      source,
    };
    const earlier = samples.findLast((each) => each.language === language);
    const continues =
      language === "python"
        ? needed === undefined || String(earlier?.needs) === String(sample.needs)
        : language === "ts" && !/^import .*\bconnect\b/m.test(source);
    if (language === "sh") samples.push(...commandsIn(source).map((command) => ({ ...sample, source: command })));
    else if (continues && earlier !== undefined) earlier.source += `\n${source}`;
    else samples.push(sample);
  }
  return samples;
}
