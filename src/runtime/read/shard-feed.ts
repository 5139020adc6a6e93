import { START_OF_TIME } from '../../core/window/time.js';
import { startTimeOf } from '../../state/manifest.js';
import type { Engine } from '../engine/engine.js';
import { MAX_CLOCK_SKEW_MS } from '../ports/clock.js';
import type { Pace } from '../ports/stream.js';
import {
  isCaughtUp,
  RESUME_TOKEN_LIFE_MS,
  type ReadFrom,
  type RecordBatch,
  type ShardReader,
  UnknownPositionError,
} from '../ports/stream.js';
import type { ShardProcessor } from '../shard/processor.js';
import { horizonOf, isOvertaken, OVERTAKEN, reportGap } from './gap.js';
import { MIN_RECREATION_MS, refuseRecreatedStream } from './recreation.js';

/** A reader that hovers at the horizon reports one gap, and another only after it has gained this much. */
const CLEAR_OF_HORIZON_MS = 60_000;
/** A delivery that has met this many empty pages keeps ticks off the shard, so that the two do not add up their reads. */
const PAGES_BEFORE_NOTICE = 6;

const EXPIRED: RecordBatch = { records: [], behindMs: 0, ended: true };

/**
 * Reads a shard on from its checkpoint, for the worker, the tick and a delivery alike. It tells the processor of each
 * read, so that empty pages count as progress, and deals with positions that the stream no longer has.
 */
export class ShardFeed {
  readonly #engine: Engine;
  readonly #processor: ShardProcessor;
  readonly #limit: number;
  readonly #pace: Pace;
  readonly #wasCatchingUp: boolean;
  #emptyPages = 0;
  #from: ReadFrom;
  #reader: ShardReader | undefined;
  /** When the last read was sent, unless it failed. */
  #readAtMs: number | undefined;
  /** A job that starts at the horizon has missed nothing that it was asked to read. */
  #watchesHorizon: boolean;

  constructor(engine: Engine, processor: ShardProcessor, limit: number, pace: Pace) {
    this.#engine = engine;
    this.#processor = processor;
    this.#limit = limit;
    this.#pace = pace;
    this.#from = this.#startingPoint();
    this.#watchesHorizon = processor.current.readToMs !== undefined;
    this.#wasCatchingUp = processor.current.catchingUp === true;
    processor.markCatchingUp(false);
  }

  /**
   * May repeat records that the processor has had. The processor must take the others before the next call. After a
   * rejection it may be asked again.
   */
  async next(signal?: AbortSignal): Promise<RecordBatch> {
    const { clock } = this.#engine.context;
    this.#checkHorizon();
    const calledAtMs = clock.now();
    const reader = this.#openReader(calledAtMs);
    this.#readAtMs = undefined;
    const batch = await reader.next(signal).catch((error: unknown) => this.#recover(error));
    const { records, behindMs, lagUnknown, requestedAtMs: atMs = calledAtMs, resumeToken: token } = batch;
    try {
      await refuseRecreatedStream(this.#engine, this.#processor.current.position, records, MIN_RECREATION_MS);
    } catch (error) {
      // The reader has passed these records, and the processor will not get them.
      this.#seek(this.#startingPoint());
      throw error;
    }
    this.#readAtMs = atMs;
    if (records.length === 0) this.#emptyPages++;
    const readToMs = Math.max(atMs - behindMs, this.#from.type === 'time' ? this.#from.timeMs : START_OF_TIME);
    const resume = token === undefined ? undefined : { token, atMs };
    this.#processor.read(behindMs, records.length > 0 || lagUnknown ? undefined : { readToMs, resume });
    if (batch.gaps || batch.watermarkMs !== undefined) this.#processor.takeFromInput(batch);
    return batch;
  }

  /** Whether the batch shows that every record that arrived before this time is read, with nothing more waiting. */
  isUpToDate(batch: RecordBatch, timeMs: number): boolean {
    const { records, behindMs } = batch;
    const isRecent = (records.at(-1)?.arrivalMs ?? -Infinity) >= timeMs;
    return isCaughtUp(batch) || (isRecent && behindMs === 0 && records.length < this.#limit);
  }

  /** Whether a run that began at this time may stop here. A closed shard has no tip, only an end. */
  reachedTip(batch: RecordBatch, startedAtMs: number): boolean {
    return this.#engine.manifest.open.has(this.#processor.shard) && this.isUpToDate(batch, startedAtMs);
  }

  /** For a delivery that must read on. Once its scan is long, or continues one that was, it says so and returns true. */
  keepTicksOff(): boolean {
    const isLong = this.#wasCatchingUp || this.#emptyPages >= PAGES_BEFORE_NOTICE;
    if (isLong) this.#processor.markCatchingUp(true);
    return isLong;
  }

  close(): void {
    this.#reader?.close();
    this.#reader = undefined;
  }

  #seek(from: ReadFrom): void {
    this.close();
    this.#from = from;
  }

  #openReader(nowMs: number): ShardReader {
    const { shard, current } = this.#processor;
    const isFresh = (atMs = -Infinity): boolean => Math.abs(nowMs - atMs) < RESUME_TOKEN_LIFE_MS;
    if (this.#reader && !isFresh(this.#readAtMs)) {
      // A reader that has lost its iterator goes back to its last record, through all the empty pages since.
      const [from, better] = [this.#from, this.#startingPoint()];
      const leastMs = from.type === 'time' ? from.timeMs + MAX_CLOCK_SKEW_MS : -Infinity;
      if (better.type === 'time' && better.timeMs > leastMs) this.#seek(better);
    }
    this.#reader ??= this.#engine.context.stream.read(shard, this.#from, {
      limit: this.#limit,
      pace: this.#pace,
      resumeToken: isFresh(current.resume?.atMs) ? current.resume?.token : undefined,
      searchFrom: this.#lastRecord(),
    });
    return this.#reader;
  }

  #checkHorizon(): void {
    const processor = this.#processor;
    const horizonMs = horizonOf(this.#engine);
    if (isOvertaken(this.#engine, processor.current)) {
      if (this.#watchesHorizon) this.#report(OVERTAKEN);
      else processor.lostRecordsBefore(horizonMs);
    } else if ((processor.current.readToMs ?? 0) > horizonMs + CLEAR_OF_HORIZON_MS) this.#watchesHorizon = true;
  }

  async #recover(error: unknown): Promise<RecordBatch> {
    if (!(error instanceof UnknownPositionError)) throw error;
    const { shard, current } = this.#processor;
    const { manifest } = this.#engine;
    // This refuses a recreated stream, in which no old position is known.
    await manifest.refresh();
    if (!manifest.listed.has(shard)) {
      if (this.#watchesHorizon && current.status === 'reading') this.#report('the shard expired before it was drained');
      return EXPIRED;
    }
    if (this.#from.type === 'trim-horizon' && !current.position) throw error;
    if (this.#watchesHorizon) this.#report('the stream no longer knows its position');
    this.#seek({ type: 'trim-horizon' });
    return { records: [], behindMs: manifest.retentionMs, ended: false, lagUnknown: true };
  }

  #report(cause: string): void {
    reportGap(this.#engine, this.#processor, cause);
    this.#watchesHorizon = false;
  }

  /** Past the empty pages that have been read, less a margin for the clock that measured them. */
  #startingPoint(): ReadFrom {
    const { shard, current } = this.#processor;
    const { position, readToMs = -Infinity } = current;
    const startMs = position ? -Infinity : (startTimeOf(this.#engine.manifest.value, shard) ?? -Infinity);
    const timeMs = Math.max(startMs, readToMs - MAX_CLOCK_SKEW_MS);
    const isAhead = timeMs > Math.max(horizonOf(this.#engine), position?.arrivalMs ?? -Infinity);
    return isAhead ? { type: 'time', timeMs } : this.#lastRecord();
  }

  #lastRecord(): ReadFrom {
    const { position } = this.#processor.current;
    // What Kinesis does with a trimmed sequence number is not documented.
    if (!position || position.arrivalMs < horizonOf(this.#engine)) return { type: 'trim-horizon' };
    return { type: position.parts === undefined ? 'after' : 'at', sequenceNumber: position.sequenceNumber };
  }
}
