import { TidemarkError } from '../../base/errors.js';
import { compareSequenceNumbers } from '../../core/shard/position.js';
import { publishShared } from '../coordination/publish-shared.js';
import type { Engine } from '../engine/engine.js';
import type { Pace, RecordBatch } from '../ports/stream.js';
import { isCaughtUp, ThrottledError } from '../ports/stream.js';
import type { ShardProcessor } from '../shard/processor.js';
import { ShardFeed } from './shard-feed.js';

const READ_LIMIT = 5_000;
const MAX_THROTTLED_READS = 4;

/** Beside a mapping or KCL, which poll once a second, this leaves one of a shard's five reads to spare. */
export const BESIDE_DELIVERIES: Pace = { readsPerSecond: 3, pollIntervalMs: 0 };
/** The mapping or KCL is waiting for this very delivery, and has no more use for its own share. */
export const WITHIN_A_DELIVERY: Pace = { readsPerSecond: 4, pollIntervalMs: 0 };

export interface Deadline {
  /** No further work should begin. */
  near(): boolean;
  /** Aborts reads in time for a last commit. */
  readonly signal?: AbortSignal | undefined;
}

/**
 * Reads and commits a shard for a host whose records are usually delivered: to its end, to its tip, or up to the record
 * with the given sequence number. Returns false if it stopped short of that.
 */
export async function catchUp(
  engine: Engine,
  processor: ShardProcessor,
  deadline: Deadline,
  until?: string,
): Promise<boolean> {
  const startedAtMs = engine.context.clock.now();
  const feed = new ShardFeed(engine, processor, READ_LIMIT, until ? WITHIN_A_DELIVERY : BESIDE_DELIVERIES);
  let isDone = false;
  try {
    while (!isDone && (await relieveBackpressure(engine, processor, deadline))) {
      const batch = await readBefore(deadline, engine, feed, processor);
      if (!batch) break;
      const { records, ended } = batch;
      const wanted = records.filter((record) => !until || compareSequenceNumbers(record.sequenceNumber, until) < 0);
      await processor.add(wanted);
      if (ended && !until) processor.finish();
      isDone =
        wanted.length < records.length || ended || (until ? isCaughtUp(batch) : feed.reachedTip(batch, startedAtMs));
      if (until) feed.keepTicksOff();
      if (!isDone) await processor.commitIfDue(records.length === 0);
    }
  } finally {
    feed.close();
  }
  // A delivery that ran out of time comes back at once.
  if (isDone) processor.markCatchingUp(false);
  await processor.commitIfDue();
  return isDone;
}

/** The feed's next batch, or `undefined` if time runs out or other readers leave none of the shard's reads. */
export async function readBefore(
  deadline: Deadline,
  engine: Engine,
  feed: ShardFeed,
  processor: ShardProcessor,
): Promise<RecordBatch | undefined> {
  for (let reads = 1; !deadline.near(); reads++) {
    try {
      return await feed.next(deadline.signal);
    } catch (error) {
      if (error instanceof TidemarkError) throw error;
      if (deadline.signal?.aborted) break;
      if (!(error instanceof ThrottledError)) {
        // The empty pages so far are kept, or frequent faults would undo every scan.
        await processor.commitIfDue().catch(() => undefined);
        throw error;
      }
      if (reads < MAX_THROTTLED_READS) continue;
      engine.context.monitor.failed(processor.shard, error);
      processor.failed(error.message);
      break;
    }
  }
  return undefined;
}

/** Whether the shard may take more records, after publishing if its segments have piled up. */
export async function relieveBackpressure(
  engine: Engine,
  processor: ShardProcessor,
  deadline: Deadline,
): Promise<boolean> {
  if (!(await processor.isBackpressured())) return true;
  await publishShared(engine, deadline.near);
  return !(await processor.isBackpressured());
}
