import { formatDuration } from '../../base/duration.js';
import { printable } from '../../base/text.js';
import type { Plan } from '../../core/job/plan.js';
import { addCounts, noCounts } from '../../core/shard/counts.js';
import { addHistograms, emptyHistogram, LATENESS_BOUNDS_MS, type Recent } from '../../core/shard/recent.js';
import type { JobStatus } from '../status/status.js';
import { axisOf } from './result-board.js';
import type { DropGroup, JobView, LatenessView, ProgressView, ShownDrop, ShownShard } from './view.js';

const MAX_SHARDS = 6;
const SAMPLES_PER_REASON = 3;

export interface JobFacts {
  readonly plan: Plan;
  readonly status: JobStatus;
  /** By shard. */
  readonly recent: ReadonlyMap<string, Recent>;
  /** Stands in for the samples in `recent`, where the dead letters themselves are at hand. */
  readonly drops?: readonly ShownDrop[] | undefined;
  /** The ends of the open windows that hold events, where they are known. */
  readonly openEndsMs?: readonly number[] | undefined;
}

/** The parts of the page that come from the job's state. */
export function jobView(facts: JobFacts): Omit<JobView, 'results' | 'warnings'> {
  const { plan, status, recent, drops, openEndsMs = [] } = facts;
  const stored = [...recent].flatMap(([shard, seen]) => seen.drops.map((sample) => ({ ...sample, shard })));
  return {
    name: plan.name,
    settings: describeSettings(plan),
    counts: addCounts(noCounts(), status),
    progress: progressOf(plan, status, openEndsMs),
    lateness: latenessOf(plan, [...recent.values()]),
    drops: groupDrops(status, drops ?? stored),
  };
}

function describeSettings({ window, watermark, fingerprint }: Plan): string[] {
  const lengths = ['size', 'unit', 'slide', 'step', 'gap', 'timeZone'].flatMap((name) => {
    const text = fingerprint[`window.${name}`];
    return text === undefined ? [] : `${name} ${text}`;
  });
  return [
    `${window.type} windows, ${lengths.join(', ')}`,
    ...(fingerprint.key === undefined ? [] : [printable(`key ${fingerprint.key}`)]),
    `outOfOrderness ${formatDuration(watermark.outOfOrdernessMs)}`,
    `allowedLateness ${formatDuration(window.allowedLatenessMs)}`,
  ];
}

function progressOf(plan: Plan, status: JobStatus, openEndsMs: readonly number[]): ProgressView {
  const { ended, watermark, heldBy, resultsOwed, shards } = status;
  const toMs = (time: string | null): number | null => (time === null ? null : Date.parse(time));
  const urgency = ({ holds, state }: ShownShard): number => (holds ? 2 : Number(state === 'failing'));
  const reading = shards
    .map(({ shard, state, watermark }) => ({
      shard,
      state,
      watermarkMs: toMs(watermark),
      holds: shard === heldBy?.shard,
    }))
    .filter(({ state, holds }) => holds || (state !== 'finished' && state !== 'ended'))
    .sort(
      (a, b) => urgency(b) - urgency(a) || (a.watermarkMs ?? -Number.MAX_VALUE) - (b.watermarkMs ?? -Number.MAX_VALUE),
    );
  const watermarkMs = toMs(watermark);
  const { window, emit } = plan;
  const waitMs = (window.type === 'session' ? window.gapMs : 0) + (emit.on === 'close' ? window.allowedLatenessMs : 0);
  return {
    ended,
    watermarkMs,
    waitMs,
    next: watermarkMs === null ? undefined : nextWindow(plan, watermarkMs, waitMs, openEndsMs),
    heldBy: heldBy && { shard: heldBy.shard, reason: printable(heldBy.reason) },
    resultsOwed,
    shards: reading.slice(0, MAX_SHARDS),
    moreShards: Math.max(0, reading.length - MAX_SHARDS),
  };
}

function nextWindow(
  plan: Plan,
  watermarkMs: number,
  waitMs: number,
  openEndsMs: readonly number[],
): ProgressView['next'] {
  const axis = axisOf(plan);
  if (!axis.exact) return undefined;
  const [withEvents] = openEndsMs.filter((endMs) => endMs + waitMs > watermarkMs).sort((a, b) => a - b);
  const endMs = withEvents ?? axis.columnOf(watermarkMs - waitMs + 1);
  return { endMs, watermarkMs: endMs + waitMs, eventMs: endMs + waitMs + plan.watermark.outOfOrdernessMs };
}

function latenessOf({ watermark, window }: Plan, recent: readonly Recent[]): LatenessView {
  const periods = recent.flatMap(({ lateness }) => lateness);
  const histogram = periods.reduce((sum, { events }) => addHistograms(sum, events), emptyHistogram());
  return {
    buckets: histogram.map((events, bucket) => ({ upToMs: LATENESS_BOUNDS_MS[bucket] ?? null, events })),
    sinceMs: periods.map(({ sinceMs }) => sinceMs).sort((a, b) => a - b)[0],
    outOfOrdernessMs: watermark.outOfOrdernessMs,
    allowedLatenessMs: window.allowedLatenessMs,
  };
}

function groupDrops({ dropped }: JobStatus, drops: readonly ShownDrop[]): DropGroup[] {
  const newestFirst = drops.toReversed().sort((a, b) => b.atMs - a.atMs);
  return Object.entries(dropped)
    .map(([reason, count]) => ({
      reason,
      count,
      samples: newestFirst
        .filter((drop) => drop.reason === reason)
        .slice(0, SAMPLES_PER_REASON)
        .map((drop) => ({ ...drop, detail: printable(drop.detail) })),
    }))
    .sort((a, b) => b.count - a.count);
}
