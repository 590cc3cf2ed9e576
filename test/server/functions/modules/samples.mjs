// Functions that the tests run both as a module and in the client.
const declared = (declaration, call) => Object.assign(call, declaration);

console.log("What a module prints must not be taken for the server's address.");

export const same = (value) => value;
export const product = (a, b) => (a === null ? null : a * b + 1);
export const sumAndDifference = (a, b) => [a + b, a - b];
export const described = (value) =>
  `${typeof value} ${JSON.stringify(value, (_, part) => (typeof part === "bigint" ? `${part}n` : part))}`;
export const twice = declared({ returns: "int64", takes: ["int64"] }, (x) => x * 2n);
export const whole = declared({ returns: "int32" }, (x) => x);
export const shortList = declared({ returns: "list<int8>" }, (x) => [0, x]);
export const instant = declared({ returns: "timestamp" }, (time) => time);
export const day = declared({ returns: "date" }, (date) => date);
export const money = declared({ returns: "decimal(9,2)" }, (amount) => amount);
export const span = declared({ returns: "duration[ms]" }, (nanos) => nanos);
export const point = declared({ returns: "struct<x:int32,label:string>" }, (x) => ({ x }));
export const sparse = (x, at) => (x < at ? { a: null, list: [] } : { a: x, b: "b", list: [{ x }] });
export const hugeFrom = (x, at) => (x < at ? 0.5 : 2n ** 53n + 1n);
export const dated = (millis) => new Date(millis);

const scratch = [];
export const reusing = (x) => Object.assign(scratch, [x]);

export const doubleInPlace = declared({ batch: true }, (xs) => {
  for (let row = 0; row < xs.length; row++) if (xs[row] !== null) xs[row] *= 2;
  return xs;
});
export const tooFew = declared({ batch: true }, (xs) => xs.slice(1));

export const boom = (x, at) => {
  if (x >= at) throw new RangeError(`no ${x}`);
  return x;
};
export const textAt = declared({ returns: "float64" }, (x, at) => (x === at ? "text" : x));
export const textFrom = (x, at) => (x >= at ? "text" : x);
export const nullUntil = (x, at) => (x < at ? null : `${x}`);
export const mapped = () => new Map();
export const later = async () => {
  throw new Error("nobody waits for this");
};
export const stall = declared({ returns: "int32", timeoutMillis: 200 }, (x, millis) => {
  for (const until = Date.now() + millis; Date.now() < until; );
  return x;
});
export const steady = declared({ returns: "int32", timeoutMillis: 800 }, (x) => stall(x, 10));
