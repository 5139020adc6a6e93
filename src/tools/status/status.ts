import { inputOfArn } from '../../core/job/input.js';
import type { Plan } from '../../core/job/plan.js';
import { addCounts, type Counts, noCounts } from '../../core/shard/counts.js';
import type { KnownShard } from '../../core/shard/progress.js';
import { allIdle, slowest, type UnfinishedShard, unfinishedShards } from '../../core/shard/progress.js';
import type { Recent } from '../../core/shard/recent.js';
import { isInstant } from '../../core/window/time.js';
import { isUnattended } from '../../runtime/coordination/attendance.js';
import { readManifest } from '../../runtime/engine/job-manifest.js';
import { isAbandoned, readFollowers } from '../../runtime/input/readers.js';
import type { Manifest } from '../../state/manifest.js';
import type { PublisherCheckpoint } from '../../state/publisher-checkpoint.js';
import { readPublisherCheckpoint, untakenSegments } from '../../state/publisher-checkpoint.js';
import { readShardCheckpoints, type ShardCheckpoints } from '../../state/shard-checkpoint.js';
import type { Store } from '../../state/store.js';
import type { ShardState } from './wait-reason.js';
import { waitReason } from './wait-reason.js';

/** A delivered batch is always a few seconds old. */
const LAGGING_FROM_MS = 15_000;

/** The state does not hold the job's watermark options. Without them, reasons are more general. */
export type NamedJob = Pick<Plan, 'name'> & Partial<Pick<Plan, 'watermark'>>;

export interface ShardStatus extends Counts {
  readonly shard: string;
  readonly state: ShardState;
  readonly position: string | null;
  /** How far behind the tip it was at its last commit. */
  readonly lagMs: number | null;
  readonly watermark: string | null;
  readonly committedAt: string | null;
  readonly fault: string | null;
}

export interface FollowerStatus {
  readonly job: string;
  /** How many batches of final results the state table keeps for it. */
  readonly unreadBatches: number;
  /** It has stopped reading them, so they pile up. */
  readonly abandoned: boolean;
}

export interface JobStatus extends Counts {
  readonly job: string;
  readonly stream: string;
  readonly ended: boolean;
  /** `null` until every shard has one, and after a drain. */
  readonly watermark: string | null;
  /** The shard that holds time back, and why. */
  readonly heldBy: { readonly shard: string; readonly reason: string } | null;
  /** Results are due that the sink has not taken. */
  readonly resultsOwed: boolean;
  /** Why the sink has not taken them, if it has failed. */
  readonly sinkFault: string | null;
  readonly shards: readonly ShardStatus[];
  /** Set if other jobs take this one as their input. */
  readonly followers?: readonly FollowerStatus[];
}

/** Reads the job's committed state, and changes nothing. */
export async function readStatus(plan: NamedJob, store: Store, nowMs: number): Promise<JobStatus> {
  return (await readStatusAndRecent(plan, store, nowMs)).status;
}

/** The status, and from the same reads what each shard has lately seen. */
export async function readStatusAndRecent(
  plan: NamedJob,
  store: Store,
  nowMs: number,
  { isReplay = false } = {},
): Promise<{ status: JobStatus; recent: Map<string, Recent> }> {
  const manifest = await readManifest(store, plan.name);
  const checkpoints = await readShardCheckpoints(
    store,
    plan.name,
    manifest.shards.map(({ id }) => id),
  );
  const published = (await readPublisherCheckpoint(store, plan.name)).value;
  const unfinished = unfinishedShards(manifest, checkpoints);
  const holder = slowest(troubledFirst(unfinished));
  const watermarks = new Map(unfinished.map(({ shard, watermarkMs }) => [shard, watermarkMs]));
  const view: View = { plan, manifest, checkpoints, published, nowMs, isReplay, allIdle: allIdle(unfinished) };
  const shards = manifest.shards.map((known): ShardStatus => {
    const checkpoint = checkpoints.get(known.id);
    return {
      shard: known.id,
      state: stateOf(known, view),
      position: checkpoint?.position?.sequenceNumber ?? null,
      lagMs: checkpoint?.behindMs ?? null,
      watermark: iso(checkpoint?.watermarkMs ?? watermarks.get(known.id)),
      committedAt: iso(checkpoint?.committedAtMs),
      fault: checkpoint?.fault ?? null,
      ...(checkpoint?.counts ?? noCounts()),
    };
  });
  const followers = (await readFollowers(store, published.finalsLog)).map(
    (each): FollowerStatus => ({
      job: each.job,
      unreadBatches: each.unreadEntries,
      abandoned: isAbandoned(each, nowMs),
    }),
  );
  const status: JobStatus = {
    job: plan.name,
    stream: manifest.stream.arn,
    ended: manifest.ended,
    watermark: iso(holder?.watermarkMs),
    heldBy: holder ? blame(holder.shard, view) : null,
    resultsOwed: published.outbox.length > 0 || published.busy,
    sinkFault: published.sinkFault ?? null,
    ...shards.reduce<Counts>(addCounts, noCounts()),
    shards,
    ...(followers.length > 0 && { followers }),
  };
  return {
    status,
    recent: new Map([...checkpoints].flatMap(([shard, { recent }]) => (recent ? [[shard, recent]] : []))),
  };
}

interface View {
  readonly plan: NamedJob;
  readonly manifest: Manifest;
  readonly checkpoints: ShardCheckpoints;
  readonly published: PublisherCheckpoint;
  readonly nowMs: number;
  readonly isReplay: boolean;
  readonly allIdle: boolean;
}

/** Among shards with one watermark, the one that will not move by itself is to blame. */
function troubledFirst(unfinished: readonly UnfinishedShard[]): UnfinishedShard[] {
  return unfinished.toSorted((a, b) => Number(Boolean(b.checkpoint?.fault)) - Number(Boolean(a.checkpoint?.fault)));
}

function stateOf(shard: KnownShard, view: View): ShardState {
  const checkpoint = view.checkpoints.get(shard.id);
  if (!checkpoint) return shard.ended ? 'ended' : undrainedParent(shard, view) ? 'waiting' : 'unread';
  if (checkpoint.status !== 'reading') return checkpoint.status;
  if (checkpoint.fault) return 'failing';
  if (isUnattended(checkpoint, view.nowMs)) return 'unattended';
  if (checkpoint.behindMs >= LAGGING_FROM_MS) return 'lagging';
  return checkpoint.idle ? 'idle' : 'active';
}

function undrainedParent({ parents }: KnownShard, { checkpoints }: View): string | undefined {
  return parents.find((parent) => (checkpoints.get(parent)?.status ?? 'reading') === 'reading');
}

function blame(shard: string, view: View): { shard: string; reason: string } {
  const known = view.manifest.shards.find(({ id }) => id === shard) as KnownShard;
  const checkpoint = view.checkpoints.get(shard);
  if (checkpoint) {
    const waiting = untakenSegments(view.published, shard, checkpoint).length;
    const context = {
      ...view,
      watermark: view.plan.watermark,
      untakenSegments: waiting,
      input: inputOfArn(view.manifest.stream.arn),
    };
    return { shard, reason: waitReason(stateOf(known, view), checkpoint, context) };
  }
  const parent = undrainedParent(known, view);
  if (!parent) return { shard, reason: "nothing has read it yet; check that the worker, or Lambda's tick, is running" };
  const cause = blame(parent, view);
  return { shard: cause.shard, reason: `its child ${shard} cannot start until it is drained, and ${cause.reason}` };
}

function iso(timeMs: number | undefined): string | null {
  return timeMs !== undefined && isInstant(timeMs) ? new Date(timeMs).toISOString() : null;
}
