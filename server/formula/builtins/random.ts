import { randomGaussian, randomInt, randomLong } from "../../../workers/formula/functions/random.js";
import { type Build, calls, type Family, inline } from "./builtin.js";

/** Puts some random numbers before the arguments. */
function drawing(draws: number, build: Build): Build {
  return (args, result, site) => build([...Array.from({ length: draws }, () => site.draw()), ...args], result, site);
}

export const RANDOM: Family = {
  title: "Random numbers",
  note: "A static table gives the same numbers each time that it is fetched. They are not fit for secrets.",
  builtins: [
    ["random|Math.random(): double", "From 0 up to 1", (_args, _result, site) => site.draw()],
    [
      "randomBool(): boolean",
      "True or false, equally often",
      drawing(
        1,
        inline((draw) => `${draw} < 0.5`),
      ),
    ],
    ["randomInt(least: int, bound: int): int", "From least up to, and never, the bound", drawing(1, calls(randomInt))],
    [
      "randomLong(least: long, bound: long): long",
      "From least up to, and never, the bound",
      drawing(2, calls(randomLong)),
    ],
    [
      "randomDouble(least: double, bound: double): double",
      "From least up to the bound",
      drawing(
        1,
        inline((draw, least, bound) => `${least} + ${draw} * (${bound} - ${least})`),
      ),
    ],
    [
      "randomFloat(least: double, bound: double): float",
      "From least up to the bound",
      drawing(
        1,
        inline((draw, least, bound) => `Math.fround(${least} + ${draw} * (${bound} - ${least}))`),
      ),
    ],
    [
      "randomGaussian(mean: double, deviation: double): double",
      "Normally distributed",
      drawing(2, calls(randomGaussian)),
    ],
  ],
};
