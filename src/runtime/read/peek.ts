import type { SourceRecord } from '../../core/model/record.js';
import { recordsAfter } from '../../core/shard/position.js';
import { parentIds } from '../../core/shard/progress.js';
import type { Engine } from '../engine/engine.js';
import { isCaughtUp } from '../ports/stream.js';
import type { ShardProcessor } from '../shard/processor.js';
import type { Deadline } from './catch-up.js';
import { BESIDE_DELIVERIES, readBefore, WITHIN_A_DELIVERY } from './catch-up.js';
import { ShardFeed } from './shard-feed.js';

/** The record at the position, if it came in parts, and one more. */
const PEEK_LIMIT = 2;
/** A look is this long at most. Then other shards have their turn, and the next look goes on from there. */
const MAX_PEEK_MS = 10_000;
const MAX_READS = 30;

export type Peek =
  { readonly found: 'record'; readonly record: SourceRecord } | { readonly found: 'tip' | 'end' | 'nothing yet' };

/**
 * Looks at what follows a shard's position, without taking it. The processor learns of the empty pages on the way.
 * `blocksDelivery` says that a delivery looks, and will look again until it knows.
 */
export async function peek(
  engine: Engine,
  processor: ShardProcessor,
  deadline: Deadline,
  blocksDelivery = false,
): Promise<Peek> {
  const { position, catchingUp } = processor.current;
  const { clock } = engine.context;
  const endMs = clock.now() + MAX_PEEK_MS;
  const isAlone = blocksDelivery && catchingUp;
  const feed = new ShardFeed(engine, processor, PEEK_LIMIT, isAlone ? WITHIN_A_DELIVERY : BESIDE_DELIVERIES);
  try {
    for (let reads = 0; reads < MAX_READS && clock.now() < endMs; reads++) {
      const batch = await readBefore(deadline, engine, feed, processor);
      if (!batch) break;
      const { records, ended } = batch;
      const [record] = recordsAfter(position, records);
      processor.markCatchingUp(false);
      if (record) return { found: 'record', record };
      if (ended) return { found: 'end' };
      // A shard with children has no tip, and may answer with an empty page before it tells its end.
      if (isCaughtUp(batch) && !parentIds(engine.manifest.value).has(processor.shard)) return { found: 'tip' };
      if (blocksDelivery && feed.keepTicksOff()) await processor.commitIfDue(true);
    }
    return { found: 'nothing yet' };
  } finally {
    feed.close();
  }
}
