import { formatSeconds } from '../base/duration.js';
import { totalDropped } from '../core/shard/counts.js';
import { isInstant } from '../core/window/time.js';
import type { Monitor } from '../runtime/monitor/monitor.js';

const INTERVAL_MS = 1_000;
/** Counts move with commits, which may be 5 s apart, so the rate is taken over longer than that. */
const RATE_SAMPLES = 10;
const CLEAR_LINE = '\r\x1b[K';

interface Terminal {
  readonly isTTY?: boolean;
  readonly columns?: number;
  write(text: string): unknown;
}

/** A status line at the foot of a terminal. Elsewhere it shows nothing. */
export class Progress {
  readonly #out: Terminal;
  #timer: NodeJS.Timeout | undefined;
  #shown = false;

  constructor(out: Terminal) {
    this.#out = out;
  }

  watch(monitor: Monitor): void {
    if (!this.#out.isTTY) return;
    const samples = [{ atMs: monitor.clock.now(), events: 0 }];
    this.#timer = setInterval(() => {
      const latest = { atMs: monitor.clock.now(), events: monitor.counts.events };
      const [oldest = latest] = samples;
      if (samples.push(latest) > RATE_SAMPLES) samples.shift();
      const rate = ((latest.events - oldest.events) * 1000) / Math.max(1, latest.atMs - oldest.atMs);
      this.#out.write(CLEAR_LINE + describe(monitor, rate).slice(0, (this.#out.columns || 120) - 1));
      this.#shown = true;
    }, INTERVAL_MS).unref();
  }

  /** Call before anything else is written to the terminal. */
  clear(): void {
    if (this.#shown) this.#out.write(CLEAR_LINE);
    this.#shown = false;
  }

  /** Writes above the status line. */
  write(text: string): void {
    this.clear();
    this.#out.write(text);
  }

  /** Makes a function that prints clear the status line first. */
  above<T, R>(print: (value: T) => R): (value: T) => R {
    return (value) => {
      this.clear();
      return print(value);
    };
  }

  stop(): void {
    clearInterval(this.#timer);
    this.clear();
  }
}

function describe({ counts, results, watermarkMs, activities }: Monitor, rate: number): string {
  const number = (value: number): string => Math.round(value).toLocaleString('en-US');
  const behindMs = [...activities.values()].reduce((most, activity) => Math.max(most, activity.behindMs), 0);
  return [
    `${number(counts.events)} events`,
    `${number(rate)}/s`,
    activities.size > 0 && `lag ${formatSeconds(behindMs)}`,
    `${number(totalDropped(counts))} dropped`,
    `${number(results)} results`,
    isInstant(watermarkMs) && `watermark ${new Date(watermarkMs).toISOString().slice(0, 19)}Z`,
  ]
    .filter(Boolean)
    .join(' · ');
}
