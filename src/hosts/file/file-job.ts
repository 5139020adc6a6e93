import { chunksOf } from '../../base/concurrency.js';
import { inputArn, inputRecord, inputWatermark, isInputEvent } from '../../core/job/input.js';
import type { Plan } from '../../core/job/plan.js';
import type { SourceRecord } from '../../core/model/record.js';
import type { DeadLetterSink, Result, ResultSink } from '../../core/model/result.js';
import { createOperator } from '../../core/publish/create-operator.js';
import type { Firing, Operator } from '../../core/publish/operator.js';
import { toResults } from '../../core/publish/results.js';
import { WindowState } from '../../core/publish/window-state.js';
import { Fold } from '../../core/shard/fold.js';
import { newestEventOf } from '../../core/shard/progress.js';
import { closedAt } from '../../core/window/assigner.js';
import type { WindowSpec } from '../../core/window/options.js';
import { END_OF_TIME, START_OF_TIME } from '../../core/window/time.js';
import type { Monitor } from '../../runtime/monitor/monitor.js';
import type { Clock } from '../../runtime/ports/clock.js';

/** A wide window goes out in batches, so that its results and their text are freed while they are young. */
const RESULTS_PER_BATCH = 2_000;

export interface FileRun {
  readonly plan: Plan;
  readonly paths: readonly string[];
  /** The files hold saved Kinesis records. */
  readonly records: boolean;
  readonly sink: ResultSink;
  readonly deadLetters: DeadLetterSink;
  readonly monitor: Monitor;
  readonly clock: Clock;
  /** Stops reading. Windows that are still open are not published. */
  readonly signal?: AbortSignal;
}

/** One job of a run over files, with its state in memory. */
export class FileJob {
  /** The jobs whose input it is. */
  readonly followers: FileJob[] = [];
  readonly #operator: Operator;
  /** Takes the input's results, if the job has one. */
  #inputFold: Fold | undefined;
  #inputEvents = 0;
  readonly #folds: Fold[] = [];

  constructor(readonly run: FileRun) {
    this.#operator = createOperator(run.plan, new WindowState());
  }

  /** For a file, or for the job's input. */
  newFold(rank: number, fileName?: string): Fold {
    const start = { rank, events: 0, watermarkMs: START_OF_TIME, eventWatermarkMs: START_OF_TIME };
    const fold = new Fold(this.run.plan, { ...start, fileName });
    this.#folds.push(fold);
    return fold;
  }

  async nextTimerMs(): Promise<number> {
    const timersMs = await Promise.all([
      this.#operator.nextTimerMs(),
      ...this.followers.map((job) => job.nextTimerMs()),
    ]);
    return Math.min(...timersMs);
  }

  /** Folds the records, and hands what the fold's watermark makes due to the windows. */
  async add(fold: Fold, records: readonly SourceRecord[]): Promise<void> {
    for (let next = 0; next < records.length; ) {
      next = addUntilFull(fold, records, next);
      if (fold.full) await this.#handOver(fold);
    }
    await this.#handOver(fold);
  }

  async publish(watermarkMs: number): Promise<void> {
    const { plan, monitor, clock } = this.run;
    monitor.watermarkMs = watermarkMs;
    const newestEventMs = newestEventOf(plan, this.#folds);
    for (let done = false; !done; ) {
      const firings: Firing[] = [];
      done = await this.#operator.fire({ watermarkMs, newestEventMs, nowMs: clock.now(), flush: false }, firings);
      for (const some of chunksOf(firings, RESULTS_PER_BATCH)) await this.#send(toResults(plan, some));
      monitor.madeResults(plan);
    }
    const inputMs = inputWatermark(plan.window, closedAt(watermarkMs, plan.window.allowedLatenessMs));
    for (const follower of this.followers) await follower.#takeWatermark(inputMs);
  }

  async #send(results: readonly Result[]): Promise<void> {
    const { plan, sink, monitor } = this.run;
    // Before the sink, which may change the results that it is given.
    for (const follower of this.followers) await follower.#takeResults(plan.window, results);
    await sink(results);
    monitor.results += results.length;
  }

  #takeResults(window: WindowSpec, results: readonly Result[]): Promise<void> {
    this.#inputFold ??= this.newFold(0);
    const records = results.filter(isInputEvent).map((result) => inputRecord(window, result, ++this.#inputEvents));
    return this.add(this.#inputFold, records);
  }

  async #takeWatermark(watermarkMs: number): Promise<void> {
    this.#inputFold ??= this.newFold(0);
    const fold = this.#inputFold;
    fold.watermarkMs = watermarkMs;
    await this.#handOver(fold);
    if (watermarkMs === END_OF_TIME)
      this.run.monitor.paths.fileEnded(inputArn(`${this.run.plan.input}`), fold.paths.findings);
    await this.publish(watermarkMs);
  }

  async #handOver(fold: Fold): Promise<void> {
    const { plan, deadLetters, monitor, clock } = this.run;
    const all = fold.full || plan.emit.earlyMs !== undefined;
    const report = fold.takeReport();
    await report.deadLetters.writeTo(deadLetters);
    monitor.committed(report);
    await this.#operator.add(fold.buffer.take(all ? END_OF_TIME : fold.watermarkMs), clock.now());
  }
}

/** Returns the index of the first record that it left. A loop runs faster outside an async function. */
function addUntilFull(fold: Fold, records: readonly SourceRecord[], from: number): number {
  let next = from;
  do fold.add(records[next++] as SourceRecord);
  while (next < records.length && !fold.full);
  return next;
}
