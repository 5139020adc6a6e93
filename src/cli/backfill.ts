import { type Command, Option } from 'commander';
import { logSink } from '../adapters/sinks/log.js';
import { openSinks, refuseLoop } from '../adapters/sinks/sinks.js';
import { systemClock } from '../adapters/system/clock.js';
import { type LogFormat, streamLogger } from '../adapters/telemetry/stream-logger.js';
import { UsageError } from '../base/errors.js';
import { printableJson } from '../base/json.js';
import { quote } from '../base/text.js';
import { planJob } from '../core/job/compile.js';
import type { Plan } from '../core/job/plan.js';
import type { Result } from '../core/model/result.js';
import { totalDropped } from '../core/shard/counts.js';
import { checkResultsTable } from '../hosts/common/options.js';
import { loadJob } from '../hosts/job-file/load.js';
import { Monitor } from '../runtime/monitor/monitor.js';
import type { BackfillSummary } from '../tools/backfill/backfill.js';
import type { Change } from '../tools/backfill/changes.js';
import { parseTimeFlag, repeated } from './flag-values.js';
import { steadyHeapGrowth } from './heap.js';
import { print } from './print.js';
import { Progress } from './progress.js';
import { sinkFlag, sinksOf } from './sink-flag.js';

/** Off a terminal, progress is a line in the log this often. */
const PROGRESS_INTERVAL_MS = 10_000;

interface BackfillFlags {
  readonly stream?: string;
  readonly file?: readonly string[];
  readonly records?: boolean;
  readonly from: Date;
  readonly to: Date;
  readonly resultsTable?: string;
  readonly resultsTtl?: string;
  readonly stateTable?: string;
  readonly sinks?: readonly string[];
  readonly dryRun?: boolean;
  readonly logFormat?: LogFormat;
}

const EXAMPLES = `
Examples:
  tidemark backfill job.yaml --stream purchases --from 6h --to 1h --results-table results --dry-run
  tidemark backfill job.yaml --file firehose/2026/05 --from 2026-05-28 --to 2026-05-29 --results-table results`;

export function addBackfill(program: Command): void {
  // TIDEMARK_FROM is a worker's start position.
  const time = (name: string, help: string): Option =>
    new Option(`--${name} <time>`, help)
      .argParser(parseTimeFlag)
      .env(`TIDEMARK_BACKFILL_${name.toUpperCase()}`)
      .makeOptionMandatory();
  const command = program
    .command('backfill')
    .description('compute past windows again, with no event late, and replace their results')
    .argument('<job>', 'the job file')
    .option('--stream <name-or-arn>', 'the Kinesis stream to read')
    .option('--file <path>', 'a file, a folder of files, or - for stdin; may be repeated', repeated)
    .option('--records', 'the files hold Kinesis records as the AWS CLI prints them')
    .addOption(time('from', 'windows that start at or after this time, or this long ago'))
    .addOption(time('to', 'windows that start before this time, or this long ago'))
    .option('--results-table <table>', 'the table whose results to replace')
    .option('--results-ttl <duration>', 'let the results expire after this long')
    .option('--state-table <table>', "the live job's state, to show that it has closed the range")
    .addOption(sinkFlag())
    .option('--dry-run', 'print what would change, and write nothing')
    .addOption(new Option('--log-format <format>', 'default: text').choices(['text', 'json']))
    .addHelpText('after', EXAMPLES)
    .action(async (path: string, given: BackfillFlags) => {
      const flags = withOneSource(command, given);
      const plan = planJob(await loadJob(path));
      if (plan.input !== undefined) {
        throw new UsageError(
          `Job ${quote(plan.name)} reads another job's results, so it cannot be backfilled from events.`,
        );
      }
      const progress = new Progress(process.stderr);
      await runBackfill(plan, flags, progress).finally(() => progress.stop());
    });
}

/** A source that was typed wins over one from the environment. */
function withOneSource(command: Command, flags: BackfillFlags): BackfillFlags {
  const typed = (name: string): boolean => command.getOptionValueSource(name) === 'cli';
  if (!flags.file && !flags.stream) throw new UsageError('Say what to read: --stream NAME, or --file PATH.');
  if (flags.file && flags.stream && typed('file') === typed('stream')) {
    throw new UsageError('Give --file or --stream, not both.');
  }
  if (flags.file && !typed('stream')) return { ...flags, stream: undefined };
  if (typed('records')) throw new UsageError('--records is for files, and does not go with --stream.');
  return flags;
}

async function runBackfill(plan: Plan, flags: BackfillFlags, progress: Progress): Promise<void> {
  const { resultsTable, resultsTtlMs } = checkResultsTable(flags, flags.stateTable);
  const { createDynamoClient, createKinesisClient, withStreamRegion } = await import('../adapters/aws/clients.js');
  const { kinesisStream } = await import('../adapters/kinesis/stream.js');
  const { backfill } = await import('../tools/backfill/backfill.js');
  const aws = withStreamRegion({}, flags.stream ?? '');
  const monitor = new Monitor(plan.name, streamLogger(progress, flags.logFormat ?? 'text'), systemClock);
  const destinations = sinksOf(flags, resultsTable ? [] : ['stdout']);
  const sinks = openSinks(destinations, { plan, monitor, aws, stdout: progress.above(logSink(process.stdout)) });
  const stream = flags.stream && kinesisStream(createKinesisClient(aws), flags.stream);
  if (stream) await refuseLoop(destinations, `${flags.stream}`, stream);
  steadyHeapGrowth();
  progress.watch(monitor);
  const timer = process.stderr.isTTY ? undefined : setInterval(() => logProgress(monitor), PROGRESS_INTERVAL_MS);
  const summary = await backfill({
    plan,
    fromMs: flags.from.getTime(),
    toMs: flags.to.getTime(),
    source: stream ? { stream } : { paths: flags.file ?? [], records: flags.records ?? false },
    dynamo: createDynamoClient(aws),
    stateTable: flags.stateTable,
    resultsTable,
    resultsTtlMs,
    sink: sinks.send,
    dryRun: flags.dryRun ? progress.above(printChanges) : undefined,
    monitor,
  }).finally(() => clearInterval(timer));
  monitor.logSummary();
  logOutcome(monitor, summary, flags.dryRun ?? false);
}

function logProgress({ logger, counts, results }: Monitor): void {
  const [events, dropped] = [counts.events, totalDropped(counts)];
  logger.info(
    { events, dropped, results },
    `So far: ${events} events read, ${dropped} dropped, ${results} results written`,
  );
}

async function printChanges(changes: readonly Change[]): Promise<void> {
  const content = ({ count, values, partial }: Result) => ({ count, values, partial });
  const lines = changes.flatMap(({ kind, before, after }) => {
    if (kind === 'keep') return [];
    const { key, windowStart, windowEnd } = after ?? (before[0] as Result);
    const was = before.length > 1 ? before.map(content) : before[0] && content(before[0]);
    return printableJson({ change: kind, key, windowStart, windowEnd, before: was, after: after && content(after) });
  });
  if (lines.length > 0) await print(lines.join('\n'));
}

function logOutcome({ logger }: Monitor, summary: BackfillSummary, dryRun: boolean): void {
  const { add, replace, withdraw, keep, shrunk, joinedEarlier } = summary;
  if (shrunk > 0) {
    logger.warn(
      { shrunk },
      `Results with fewer events than before: ${shrunk}. Check that the input holds the whole range.`,
    );
  }
  if (joinedEarlier > 0) {
    const fix = 'Their events are in no result until you backfill from an earlier --from.';
    logger.warn({ joinedEarlier }, `Withdrawn sessions that now start before the range: ${joinedEarlier}. ${fix}`);
  }
  const counts = `${add} added, ${replace} changed, ${withdraw} withdrawn, ${keep} as before`;
  logger.info(
    { ...summary },
    dryRun ? `Dry run, so nothing was written. Results would be: ${counts}` : `Results: ${counts}`,
  );
}
