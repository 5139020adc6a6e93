import { formatDuration, formatSeconds, roughDuration } from '../../base/duration.js';
import type { Plan } from '../job/plan.js';
import { END_OF_TIME } from '../window/time.js';

/** What moved the watermark past an event. */
export type LateCause = 'events' | 'idleness' | 'maxLag';

/** Why an event is late, and the likely fix. */
export function lateDetail(plan: Plan, timeMs: number, watermarkMs: number, cause: LateCause): string {
  const time = new Date(timeMs).toISOString();
  if (watermarkMs === END_OF_TIME) return `event time ${time} came after its shard was read to its end or had expired`;
  const behind = `event time ${time} is ${distance(watermarkMs - timeMs)} behind the shard's watermark, ${new Date(watermarkMs).toISOString()}`;
  if (cause === 'maxLag')
    return `${behind}, which follows arrival times; correct the producer's clock, or raise watermark.maxLag (now ${formatDuration(plan.watermark.maxLagMs)})`;
  return cause === 'idleness'
    ? `${behind}, which moved on while the shard was idle; raise watermark.idleTimeout (now ${formatDuration(plan.watermark.idleTimeoutMs)}) or set it to off`
    : `${behind}; raise watermark.outOfOrderness (now ${formatDuration(plan.watermark.outOfOrdernessMs)}) or window.allowedLateness (now ${formatDuration(plan.window.allowedLatenessMs)})`;
}

/** Both times stand beside it, so it need not be exact. */
function distance(durationMs: number): string {
  return durationMs < 10_000 ? roughDuration(durationMs) : formatSeconds(durationMs);
}
