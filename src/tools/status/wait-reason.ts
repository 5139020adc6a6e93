import { formatDuration, formatSeconds, roughDuration } from '../../base/duration.js';
import { quote } from '../../base/text.js';
import type { ShardProgress } from '../../core/shard/progress.js';
import { lastEventArrival } from '../../core/shard/progress.js';
import type { WatermarkSpec } from '../../core/window/watermark-options.js';
import { MAX_UNTAKEN_SEGMENTS } from '../../runtime/shard/processor.js';

export type ShardState =
  'waiting' | 'unread' | 'failing' | 'unattended' | 'lagging' | 'idle' | 'active' | 'finished' | 'ended';

/** A watermark this far behind its events' arrival, and beyond `outOfOrderness`, points to a slow clock. */
const SLOW_CLOCK_FROM_MS = 300_000;

export interface WaitContext {
  /** Unknown if the job was given only by its name. */
  readonly watermark: WatermarkSpec | undefined;
  readonly nowMs: number;
  readonly allIdle: boolean;
  /** How many of the shard's segments the publisher has yet to take. */
  readonly untakenSegments: number;
  /** Set where events are likely to be old samples, whose age says nothing of a clock. */
  readonly isReplay?: boolean | undefined;
  /** The job whose results the shard holds, if it is not a stream's. */
  readonly input?: string | undefined;
}

/** Why the shard with the lowest watermark has come no further, and what would move it. */
export function waitReason(state: ShardState, shard: ShardProgress, context: WaitContext): string {
  const { watermark, nowMs, allIdle, untakenSegments, input } = context;
  if (state === 'failing') return `it cannot be read or committed: ${shard.fault}`;
  if (state === 'finished') return 'it is finished, and the stream has not listed its children yet';
  if (state === 'unattended') {
    return `nothing has committed it for ${formatSeconds(nowMs - shard.committedAtMs)}; check that the worker, or Lambda's tick, is running`;
  }
  if (untakenSegments >= MAX_UNTAKEN_SEGMENTS)
    return 'it is not being read until the sink has taken the results that are due';
  if (input) return `it waits for the windows of job ${quote(input)} to close; see the status of that job`;
  if (state === 'lagging') return lagReason(shard);
  if (state === 'active') return activeReason(shard, context);
  if (!allIdle) return 'it is idle, and follows the active shards at its next read';
  if (!watermark)
    return 'every shard is idle, so time stands still until an event comes, unless watermark.whenAllIdle is advance';
  return watermark.whenAllIdle === 'flush'
    ? 'every shard is idle, so time stands still until an event comes; watermark.whenAllIdle: advance would move it on'
    : 'every shard is idle, and time moves on at the pace of the clock';
}

function lagReason({ behindMs, readToMs, position, deliveredBy, committedAtMs }: ShardProgress): string {
  const lag = `its reader is ${formatSeconds(behindMs)} behind the tip of the stream`;
  const reachedMs = committedAtMs - behindMs;
  const isScanning =
    readToMs !== undefined && readToMs !== position?.arrivalMs && Math.abs(readToMs - reachedMs) < 60_000;
  if (isScanning)
    return `${lag}, and has found only empty pages up to ${new Date(readToMs).toISOString()}; it goes on from there`;
  return deliveredBy || !position
    ? `${lag}; if that grows, check that the event source mapping or KCL is delivering it`
    : lag;
}

function activeReason(shard: ShardProgress, { watermark, nowMs, isReplay }: WaitContext): string {
  const { idleTimeoutMs, outOfOrdernessMs = 0, maxLagMs = Infinity } = watermark ?? {};
  const idleness = idlenessRule(idleTimeoutMs);
  if (!shard.hadEvent) return `it has had no event with a valid time, and ${idleness}`;
  const reason = `its events are the oldest; its last event came ${formatSeconds(nowMs - shard.lastEventAtMs)} ago, and ${idleness}`;
  const skewMs = lastEventArrival(shard) - shard.watermarkMs - outOfOrdernessMs;
  if (isReplay || skewMs < SLOW_CLOCK_FROM_MS || maxLagMs !== Infinity) return reason;
  return `${reason}. Its events are ${roughDuration(skewMs)} older than their arrival: unless they are a replay, a producer's clock is slow, and watermark.maxLag would move time on`;
}

function idlenessRule(idleTimeoutMs: number | undefined): string {
  if (idleTimeoutMs === undefined)
    return 'it is passed over after watermark.idleTimeout without one, unless that is off';
  if (idleTimeoutMs === Infinity) return 'watermark.idleTimeout is off, so it is never passed over';
  return `it is passed over after ${formatDuration(idleTimeoutMs)} without one (watermark.idleTimeout)`;
}
