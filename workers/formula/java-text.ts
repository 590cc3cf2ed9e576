/** Values as Java prints them, which is how formulas join them to strings and how a transpose names its columns. */
import type { Cell } from "../columns/cells.js";
import { type DataType, NANOS_PER_UNIT } from "../columns/types.js";
import { civilFromDays, floorDivide, floorRemainder, NANOS_PER_DAY, NANOS_PER_SECOND } from "./time/calendar.js";

export function doubleText(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? "-0.0" : "0.0";
  const size = Math.abs(value);
  if (size >= 1e-3 && size < 1e7) return Number.isInteger(value) ? `${value}.0` : String(value);
  const shortest = value.toExponential();
  return (shortest.includes(".") ? shortest : value.toExponential(1)).replace(/e\+?/, "E");
}

/** With the fewest digits that tell it from every other float32. */
export function floatText(value: number): string {
  for (let digits = 2; digits < 9; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.fround(rounded) === value) return doubleText(value === 0 ? value : rounded);
  }
  return doubleText(Number(value.toPrecision(9)));
}

export function decimalText(unscaled: bigint, scale: number): string {
  if (scale <= 0) return String(unscaled * 10n ** BigInt(-scale));
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
  return `${unscaled < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

export function padded(value: number | bigint, width = 2): string {
  return String(value).padStart(width, "0");
}

export function dateText(days: number): string {
  const { year, month, day } = civilFromDays(days);
  return `${year < 0 ? "-" : year > 9999 ? "+" : ""}${padded(Math.abs(year), 4)}-${padded(month)}-${padded(day)}`;
}

/** Any fraction has 3, 6 or 9 digits. Only an instant shows its seconds when they are zero. */
export function clockText(nanosOfDay: bigint, alwaysSeconds = false): string {
  const seconds = Number(nanosOfDay / NANOS_PER_SECOND);
  const fraction = `.${padded(nanosOfDay % NANOS_PER_SECOND, 9)}`.replace(/\.?(000)*$/, "");
  const minutes = `${padded(Math.floor(seconds / 3600))}:${padded(Math.floor(seconds / 60) % 60)}`;
  return alwaysSeconds || fraction !== "" || seconds % 60 !== 0
    ? `${minutes}:${padded(seconds % 60)}${fraction}`
    : minutes;
}

export function dateTimeText(nanos: bigint, alwaysSeconds = false): string {
  const days = Number(floorDivide(nanos, NANOS_PER_DAY));
  return `${dateText(days)}T${clockText(floorRemainder(nanos, NANOS_PER_DAY), alwaysSeconds)}`;
}

function durationText(nanos: bigint): string {
  const minute = 60n * NANOS_PER_SECOND;
  const [hours, minutes, rest] = [nanos / (60n * minute), (nanos / minute) % 60n, nanos % minute];
  const seconds = rest === 0n && nanos !== 0n ? "" : `${decimalText(rest, 9).replace(/\.?0*$/, "")}S`;
  return `PT${hours === 0n ? "" : `${hours}H`}${minutes === 0n ? "" : `${minutes}M`}${seconds}`;
}

function periodText(months: number, days: number): string {
  const parts = [`${Math.trunc(months / 12)}Y`, `${months % 12}M`, `${days}D`].filter((part) => part[0] !== "0");
  return `P${parts.join("") || "0D"}`;
}

function intervalText(unit: string, words: readonly number[]): string {
  if (unit === "yearMonth") return periodText(words[0], 0);
  const [months, days, nanos] =
    unit === "dayTime"
      ? [0, words[0], BigInt(words[1]) * NANOS_PER_UNIT.ms]
      : [words[0], words[1], (BigInt(words[3]) << 32n) | BigInt(words[2] >>> 0)];
  return periodText(months, days) + (nanos === 0n ? "" : durationText(nanos).slice(1));
}

/** Any value, as `readCell` gives it. */
export function javaText(type: DataType, cell: Cell): string {
  if (cell === null) return "null";
  switch (type.kind) {
    case "float32":
      return floatText(cell as number);
    case "float64":
      return doubleText(cell as number);
    case "decimal":
      return decimalText(cell as bigint, type.scale);
    case "date":
      return dateText(cell as number);
    case "timestamp": {
      const nanos = (cell as bigint) * NANOS_PER_UNIT[type.unit];
      return type.zone === null ? dateTimeText(nanos) : `${dateTimeText(nanos, true)}Z`;
    }
    case "time":
      return clockText((cell as bigint) * NANOS_PER_UNIT[type.unit]);
    case "duration":
      return durationText((cell as bigint) * NANOS_PER_UNIT[type.unit]);
    case "interval":
      return intervalText(type.unit, cell as number[]);
    case "binary":
      return Buffer.from(cell as Uint8Array).toString("hex");
    case "list":
      return `[${(cell as Cell[]).map((item) => javaText(type.item.type, item)).join(", ")}]`;
    case "struct":
      return `{${type.fields.map(({ name, type }, at) => `${name}=${javaText(type, (cell as Cell[])[at])}`).join(", ")}}`;
    case "union": {
      const chosen = (cell as Cell[]).at(-1) as number;
      return javaText(type.fields[chosen].type, (cell as Cell[])[chosen]);
    }
    default:
      return String(cell);
  }
}
