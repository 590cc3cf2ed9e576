/**
 * Loaded into a server, it counts the work that all its threads really do. For each line on standard input it prints
 * what has been done since the last one.
 */
import { Session } from "node:inspector/promises";
import { createInterface } from "node:readline";
import { BroadcastChannel, isMainThread } from "node:worker_threads";

let elements = 0;

/** Coverage sees no loop that runs inside V8, so those methods count the elements that they are given. */
function countBuiltInLoops() {
  const typedArray = Object.getPrototypeOf(Uint8Array.prototype);
  for (const name of ["set", "fill", "slice", "includes", "indexOf", "lastIndexOf", "sort", "reverse", "copyWithin"]) {
    const original = typedArray[name];
    typedArray[name] = function (...args) {
      if (name === "set") elements += args[0].length;
      else if (name === "fill") elements += this.subarray(args[1], args[2]).length;
      else elements += name === "slice" ? this.subarray(...args).length : this.length;
      return original.apply(this, args);
    };
  }
  globalThis.SharedArrayBuffer = new Proxy(SharedArrayBuffer, {
    construct(original, [bytes]) {
      elements += bytes / 8;
      return new original(bytes);
    },
  });
}

countBuiltInLoops();
const session = new Session();
session.connect();
await session.post("Profiler.enable");
await session.post("Profiler.startPreciseCoverage", { callCount: true, detailed: true });

async function takeWork() {
  const { result } = await session.post("Profiler.takePreciseCoverage");
  const blocks = result
    // Generated loops have no address.
    .filter(({ url }) => url === "" || /\/dist\/(workers|server\/engine)\//.test(url))
    .flatMap((script) => script.functions.flatMap((each) => each.ranges))
    .reduce((sum, range) => sum + range.count, 0);
  const work = { blocks, elements };
  elements = 0;
  return work;
}

const channel = new BroadcastChannel("work-probe");
if (isMainThread) {
  let workers = 0;
  let onAnswer;
  channel.onmessage = ({ data }) => (data === "started" ? workers++ : onAnswer(data));
  createInterface(process.stdin).on("line", async () => {
    const works = [await takeWork()];
    await new Promise((done) => {
      onAnswer = (work) => works.push(work) > workers && done();
      if (workers === 0) done();
      else channel.postMessage("report");
    });
    const total = (key) => works.reduce((sum, work) => sum + work[key], 0);
    console.log(JSON.stringify({ blocks: total("blocks"), elements: total("elements") }));
  });
} else {
  channel.onmessage = async ({ data }) => data === "report" && channel.postMessage(await takeWork());
  channel.postMessage("started");
}
