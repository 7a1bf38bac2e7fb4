// Numbers and names as a reader wants them.

const MONTHS = "January February March April May June July August September October November December".split(" ");
const LABELS = new Map(Object.entries({
  temperature: "Temperature (°C)",
  salinity: "Salinity",
  oxygen: "Oxygen (mg/L)",
  depth: "Depth (m)",
}));
const MISSING = "not available";

const format = (options) => (value) =>
  Number.isFinite(value) ? value.toLocaleString("en", options).replace("-", "−") : MISSING;
const oneDecimal = { style: "percent", minimumFractionDigits: 1, maximumFractionDigits: 1 };

export const amount = format({ maximumSignificantDigits: 3 });
export const compact = format({ maximumSignificantDigits: 4, notation: "compact" });
export const signed = format({ maximumSignificantDigits: 3, signDisplay: "exceptZero" });
export const percent = format(oneDecimal);
export const signedPercent = format({ ...oneDecimal, signDisplay: "exceptZero" });
export const label = (variable) => LABELS.get(variable) ?? variable;
export const calendarMonth = (number) => MONTHS[number - 1];

const isRobust = (row, prefix) => Number.isFinite(row[`${prefix}robust_lower`]);

// The robust bounds where a row has them, and otherwise the model's.
export const bounds = (row, prefix) => ["lower", "upper"].map((end) => row[prefix + (isRobust(row, prefix) ? "robust_" : "") + end]);
export const intervalKind = (rows, prefix) => `${rows.some((row) => isRobust(row, prefix)) ? "robust" : "model-based"} 95% interval`;

export function interval(row, prefix, style) {
  const [lower, upper] = bounds(row, prefix);
  return lower === null || upper === null ? MISSING : `${style(lower)} to ${style(upper)}`;
}

// Results of version 1 have no column "clear", and no robust bounds.
export const isClear = (row) => row.clear ?? (row.change_lower > 0 || (row.change_upper ?? 0) < 0);

// False for a grid with one field a year, or with no time, whose "months" are 2018 or "static".
export const hasMonths = (run) => !["year", "static"].includes(run.time_step);

// Of one of a run's months, such as 2018-07. What it lacks is null.
export function yearAndMonth(month) {
  const [, year, number] = month.match(/^(-?\d+)(?:-(\d\d))?$/) ?? [];
  return [year, number].map((part) => (part ? Number(part) : null));
}

export function monthName(run, month) {
  const [year, number] = yearAndMonth(month);
  if (!number) return year === null ? "Any year" : String(year);
  return calendarMonth(number) + (run.time_step === "climatology" ? "" : ` ${year}`);
}

export function degrees(longitude, latitude) {
  const east = ((longitude + 540) % 360) - 180;
  const part = (value, sides) => `${Math.abs(value).toFixed(3)}°${sides[Number(value >= 0)]}`;
  return `${part(latitude, "SN")}, ${part(east, "WE")}`;
}
