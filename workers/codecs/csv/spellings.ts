/** From numbers and dates as people write them to their standard text. Undefined is for text that is no such thing. */

export type DecimalMark = "." | ",";
export type DateOrder = "DMY" | "MDY";

const GROUPED = {
  ".": /^([+-]?[1-9]\d{0,2}(?:(?:,\d\d)*(?:,\d{3})+|(?:['’\u00a0\u202f]\d{3})+))(?:\.(\d+))?$/,
  ",": /^([+-]?(?:[1-9]\d{0,2}(?:(?:\.\d{3})+|(?:['’\u00a0\u202f]\d{3})+|(?: \d{3})+(?=,))|\d+))(?:,(\d+(?:[eE][+-]?\d+)?))?$/,
};

export function standardNumber(text: string, mark: DecimalMark): string | undefined {
  const [, whole, fraction] = GROUPED[mark].exec(text) ?? [];
  if (whole !== undefined) return whole.replace(/[^\d+-]/g, "") + (fraction === undefined ? "" : `.${fraction}`);
  return mark === "," && text.includes(".") ? undefined : text;
}

const MONTHS = "january february march april may june july august september october november december".split(" ");

function monthNamed(name: string): string {
  return String(MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1);
}

function isoDate(year: string, month: string, day: string): string {
  return `${year}-${month.padStart(2, "0")}-${day.padStart(2, "0")}`;
}

/** Without an order, only the spellings that need none. A year of two digits names no century, and so is not read. */
export function standardDate(text: string, order: DateOrder | undefined): string | undefined {
  if (/^[+-]?\d{4,7}-\d\d-\d\d$/.test(text)) return text;
  let parts = /^(\d{4})([-/]|\.(?=\d\d\.\d\d))(\d\d?)\2(\d\d?)$/.exec(text);
  if (parts) return isoDate(parts[1], parts[3], parts[4]);
  parts = /^(\d\d?)([-/.])(\d\d?)\2(\d{4})$/.exec(text);
  if (parts && order === "MDY") return isoDate(parts[4], parts[1], parts[3]);
  // Where dates are written with points, the day comes first.
  if (parts) return order === "DMY" || parts[2] === "." ? isoDate(parts[4], parts[3], parts[1]) : undefined;
  parts = /^(\d\d?)(?:st|nd|rd|th)?[ -]([a-z]{3,9})\.?,?[ -](\d{4})$/i.exec(text);
  if (parts) return isoDate(parts[3], monthNamed(parts[2]), parts[1]);
  parts = /^([a-z]{3,9})\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{4})$/i.exec(text);
  return parts ? isoDate(parts[3], monthNamed(parts[1]), parts[2]) : undefined;
}

const MOMENT = /^(.{8,30}?)(?:T|,? )(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?) ?([AP]M)? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?$/i;

/** A date alone is its midnight. Only an instant may have an offset, and it must. */
export function standardTimestamp(text: string, order: DateOrder | undefined, isInstant: boolean): string | undefined {
  const [, day = text, hour = "0", rest = ":00", half, offset = ""] = MOMENT.exec(text) ?? [];
  const date = standardDate(day, order);
  if (date === undefined || isInstant !== (offset !== "") || (half && Number(hour) > 12)) return undefined;
  const hours = half ? (Number(hour) % 12) + (half.toUpperCase() === "PM" ? 12 : 0) : hour;
  return `${date}T${String(hours).padStart(2, "0")}${rest}${/^[zu]/i.test(offset) ? "Z" : offset}`;
}

const digitsOf = (text: string): string => text.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "");

/** Whether a double keeps every digit of the text. Any of 15 digits fits, if it is in range. */
export function keepsDigits(text: string, value: number): boolean {
  if (!Number.isFinite(value)) return !/\d/.test(text);
  if ((text.length <= 15 && value !== 0) || String(value) === text) return true;
  const digits = digitsOf(text);
  if (digits === "" || value === 0) return digits === "";
  return (
    digits === digitsOf(String(value)) ||
    (digits.length <= 100 && digits === digitsOf(value.toPrecision(digits.length)))
  );
}
