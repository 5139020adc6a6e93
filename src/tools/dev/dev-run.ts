import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { messageOf } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import type { Plan } from '../../core/job/plan.js';
import type { DeadLetter, DropReason } from '../../core/model/result.js';
import type { Counts } from '../../core/shard/counts.js';
import { LocalJob, type LocalRecord } from '../../hosts/dev/local-job.js';
import { nameOf, readChunks } from '../../hosts/file/chunks.js';
import { type FileOptions, openFile } from '../../hosts/file/open-file.js';
import type { Logger } from '../../runtime/monitor/log.js';
import type { Clock } from '../../runtime/ports/clock.js';
import { jobView } from '../dashboard/job-view.js';
import { clip, ResultBoard } from '../dashboard/result-board.js';
import { resultsView } from '../dashboard/results-view.js';
import type { JobView, ResultsView, ShownDrop, ViewQuery } from '../dashboard/view.js';
import { readStatusAndRecent } from '../status/status.js';

const DROPS_PER_REASON = 3;
const SHOWN_EVENT_BASE64 = 1_200;
const MAX_WARNINGS = 4;
/** Looking into the open windows takes at most one part in this many of the time. */
const PREVIEW_SHARE = 4;

/** What a producer has sent: Kinesis records, or the body of a POST, which is read like a file. */
export type Sent =
  | { readonly records: readonly LocalRecord[] }
  | { readonly body: Uint8Array; readonly arrivalMs: number; readonly partitionKey?: string | undefined };

/** What became of the events of one POST. */
export type Outcome = Pick<Counts, 'events' | 'windowed' | 'filtered' | 'duplicate' | 'dropped'>;

export interface RunSettings {
  readonly shards: number;
  readonly clock: Clock;
  readonly logger: Logger;
}

/** One version of a job, from its start until its file changes, and what the page shows of it. */
export class DevRun {
  readonly #plan: Plan;
  readonly #clock: Clock;
  readonly #published: ResultBoard;
  readonly #drops = new Map<DropReason, ShownDrop[]>();
  readonly #warnings = new Map<string, string>();
  #job!: LocalJob;
  #queue: Promise<unknown> = Promise.resolve();
  #replaying: string | undefined;
  #open: { board: ResultBoard; events: number; staleAtMs: number } | undefined;
  #lastResults: { asked: string; view: ResultsView } | undefined;

  private constructor(plan: Plan, clock: Clock) {
    this.#plan = plan;
    this.#clock = clock;
    this.#published = new ResultBoard(plan);
  }

  static async start(plan: Plan, { shards, clock, logger }: RunSettings): Promise<DevRun> {
    const run = new DevRun(plan, clock);
    const shown =
      (level: 'warn' | 'error'): Logger['warn'] =>
      (fields, message) => {
        logger[level](fields, message);
        // Drops have a part of the page to themselves.
        if (fields.reason === undefined) run.#keepWarning(message);
      };
    run.#job = await LocalJob.open(plan, {
      shards,
      clock,
      logger: { info: (fields, message) => logger.info(fields, message), warn: shown('warn'), error: shown('error') },
      sink: (results) => run.#published.add(results),
      deadLetters: (deadLetters) => run.#keepDrops(deadLetters),
    });
    return run;
  }

  /** Puts a file's events on the stream, as fast as the job takes them. A file that cannot be read is a warning. */
  replay(path: string, records: boolean): Promise<void> {
    const { monitor } = this.#job.context;
    if (!records && this.#plan.watermark.maxLagMs !== Infinity) {
      monitor.logger.warn(
        {},
        'watermark.maxLag does not apply to the events of a plain file, which have no arrival times',
      );
    }
    this.#replaying = `Replaying ${nameOf(path)}`;
    return this.#inTurn(async () => {
      try {
        for await (const batch of openFile(path, { ...this.#fileOptions(), records })) {
          await this.#job.put(batch);
          // Lets the page's requests in.
          await setImmediate();
        }
        await this.#job.tick();
        monitor.logSummary();
      } catch (error) {
        monitor.logger.error({}, `The replay stopped: ${messageOf(error)}`);
      }
      this.#replaying = undefined;
    });
  }

  /** Waits for a replay: an event of today that overtook it would make the rest of the file late. */
  take(sent: Sent): Promise<Outcome> {
    return this.#inTurn(async () => {
      const { monitor } = this.#job.context;
      const before = monitor.counts;
      if ('records' in sent)
        await this.#job.put(sent.records.map((record) => ({ ...record, data: asBuffer(record.data) })));
      else {
        const { body, arrivalMs, partitionKey } = sent;
        const chunks = readChunks('The request', Readable.from([asBuffer(body)]));
        for await (const batch of openFile('The request', { ...this.#fileOptions(), now: () => arrivalMs }, chunks)) {
          await this.#job.put(
            batch.map((record) => ({
              ...record,
              arrivalUnknown: false,
              partitionKey: partitionKey ?? record.partitionKey,
            })),
          );
        }
      }
      return outcomeOf(before, monitor.counts);
    });
  }

  tick(): Promise<void> {
    return this.#inTurn(() => this.#job.tick());
  }

  async view(query: ViewQuery): Promise<JobView> {
    const plan = this.#plan;
    if (!this.#replaying) await this.#inTurn(() => this.#lookIntoOpenWindows());
    const state = await readStatusAndRecent(plan, this.#job.context.store, this.#clock.now(), { isReplay: true });
    const openEndsMs = [...(this.#open?.board.columns.keys() ?? [])];
    const asked = JSON.stringify([query, this.#published.version, this.#open?.events]);
    if (this.#lastResults?.asked !== asked) {
      this.#lastResults = {
        asked,
        view: resultsView(plan, { published: this.#published, open: this.#open?.board }, query),
      };
    }
    return {
      ...jobView({ plan, ...state, drops: [...this.#drops.values()].flat(), openEndsMs }),
      activity: this.#replaying,
      warnings: [...this.#warnings.values()],
      results: this.#lastResults.view,
    };
  }

  async #lookIntoOpenWindows(): Promise<void> {
    const { events } = this.#job.context.monitor.counts;
    const startedAtMs = this.#clock.now();
    if (this.#open && (events === this.#open.events || startedAtMs < this.#open.staleAtMs)) return;
    const board = new ResultBoard(this.#plan);
    await this.#job.previewOpenWindows((results) => board.add(results, true));
    this.#open = { board, events, staleAtMs: startedAtMs + (this.#clock.now() - startedAtMs) * PREVIEW_SHARE };
  }

  #fileOptions(): FileOptions {
    const { payload, paths } = this.#plan;
    return { payload, paths, records: false, now: () => this.#clock.now() };
  }

  #keepDrops(deadLetters: readonly DeadLetter[]): void {
    const atMs = this.#clock.now();
    for (const reason of new Set(deadLetters.map((deadLetter) => deadLetter.reason))) {
      const newest = deadLetters.filter((deadLetter) => deadLetter.reason === reason).slice(-DROPS_PER_REASON);
      const shown = newest.map(({ shard, detail, data }) => {
        const event = clip(Buffer.from(data.slice(0, SHOWN_EVENT_BASE64), 'base64').toString().trim());
        return { reason, atMs, shard, detail, event };
      });
      this.#drops.set(reason, [...(this.#drops.get(reason) ?? []), ...shown].slice(-DROPS_PER_REASON));
    }
  }

  /** A warning replaces an earlier one that begins alike. */
  #keepWarning(message: string): void {
    this.#warnings.set(message.split(':')[0] as string, printable(message));
    for (const oldest of [...this.#warnings.keys()].slice(0, -MAX_WARNINGS)) this.#warnings.delete(oldest);
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const turn = this.#queue.then(work);
    this.#queue = turn.catch(() => undefined);
    return turn;
  }
}

/** A `Buffer` comes out of another thread as a plain `Uint8Array`. */
function asBuffer({ buffer, byteOffset, byteLength }: Uint8Array): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}

function outcomeOf(before: Counts, after: Counts): Outcome {
  const dropped = Object.entries(after.dropped)
    .map(([reason, count]) => [reason, count - (before.dropped[reason as DropReason] ?? 0)])
    .filter(([, count]) => count !== 0);
  return {
    events: after.events - before.events,
    windowed: after.windowed - before.windowed,
    filtered: after.filtered - before.filtered,
    ...(after.duplicate !== before.duplicate && { duplicate: (after.duplicate ?? 0) - (before.duplicate ?? 0) }),
    dropped: Object.fromEntries(dropped),
  };
}
