const UNIT_MS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 } as const;

const AMOUNT = '(\\d+(?:\\.\\d+)?)';
const SHORT = ['d', 'h', 'm', 's', 'ms'].map((unit) => `(?:${AMOUNT} ?${unit} ?)?`).join('');
const ISO = `P(?=.)(?:${AMOUNT}D)?(?:T(?=.)(?:${AMOUNT}H)?(?:${AMOUNT}M)?(?:${AMOUNT}S)?)?`;

/** A duration without its sign, as the source of a regular expression. Its groups count days, hours and so on. */
export const DURATION_SYNTAX = `(?:0|(?=\\d)${SHORT}|${ISO})`;

/**
 * Reads `250ms`, `1h30m`, `1.5d`, `-5s` or `PT5M` as milliseconds. Anything else gives `undefined`, and so do a bare
 * number other than 0 and a fraction of a millisecond.
 */
export function parseDuration(value: unknown): number | undefined {
  if (value === 0) return 0;
  if (typeof value !== 'string') return undefined;
  const match = new RegExp(`^[+-]?${DURATION_SYNTAX}$`).exec(value);
  if (!match) return undefined;
  const units = Object.values(UNIT_MS);
  let totalMs = 0;
  for (const [index, amount] of match.slice(1).entries()) {
    if (amount === undefined) continue;
    // In integers, because 1.1 * 1000 is not 1100 in floating point.
    const scaled = BigInt(amount.replace('.', '')) * BigInt(units[index % units.length] as number);
    const scale = 10n ** BigInt(amount.split('.')[1]?.length ?? 0);
    if (scaled % scale !== 0n) return undefined;
    totalMs += Number(scaled / scale);
  }
  return value.startsWith('-') ? 0 - totalMs : totalMs;
}

/** The one spelling of a duration, to the nearest millisecond: 90000 is `1m30s`, and `Infinity` is `off`. */
export function formatDuration(durationMs: number): string {
  if (durationMs === Infinity) return 'off';
  let restMs = Math.round(Math.abs(durationMs));
  if (restMs === 0) return '0s';
  let text = durationMs < 0 ? '-' : '';
  for (const [unit, unitMs] of Object.entries(UNIT_MS)) {
    if (restMs >= unitMs) text += `${Math.floor(restMs / unitMs)}${unit}`;
    restMs %= unitMs;
  }
  return text;
}

/** A measured duration to the nearest second. One that clocks have made negative is `0s`. */
export function formatSeconds(durationMs: number): string {
  return formatDuration(Math.max(0, Math.round(durationMs / 1000) * 1000));
}

/** A measured duration for people: one unit, and a tenth of it below 10. So 4544 is `4.5s`. */
export function roughDuration(durationMs: number): string {
  const [unit, unitMs] = Object.entries(UNIT_MS).find(([, ms]) => durationMs >= ms) ?? ['ms', 1];
  const amount = durationMs / unitMs;
  return durationMs === 0 ? '0s' : `${Number(amount.toFixed(amount < 10 ? 1 : 0))}${unit}`;
}

/** `250ms`, `30s`, `5m`, `1h`, `1d`, `1h30m` or ISO 8601 (`PT5M`). */
export type Duration = string | 0;

/** A century. Sums of a few such durations and any event time stay exact, and within what a `Date` can hold. */
export const MAX_DURATION_MS = 36_525 * 86_400_000;
