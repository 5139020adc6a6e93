import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { systemClock as clock } from '../../../src/adapters/system/clock.js';
import { planJobs } from '../../../src/core/job/group.js';
import { runFiles } from '../../../src/hosts/file/run-files.js';
import { loadJobs } from '../../../src/hosts/job-file/load.js';
import { TestDriver } from '../../../src/hosts/testing/driver.js';
import { Monitor } from '../../../src/runtime/monitor/monitor.js';
import { MINUTES, rollup } from '../../runtime/memory-group.js';
import { T0 } from '../testing/driving.js';

async function run(jobs: unknown[], path: string) {
  const results = [];
  const sink = (some) => void results.push(...some);
  const logger = { info() {}, warn() {}, error() {} };
  const common = { paths: [path], records: false, clock, sink, deadLetters() {} };
  await runFiles(planJobs(jobs).map((plan) => ({ ...common, plan, monitor: new Monitor(plan.name, logger, clock) })));
  return results;
}

function saved(events: unknown[]): string {
  const folder = mkdtempSync(join(tmpdir(), 'tidemark-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = join(folder, 'events.jsonl');
  writeFileSync(path, events.map((event) => JSON.stringify(event)).join('\n'));
  return path;
}

const valuesOf = (name: string, results) => results.flatMap(({ job, values }) => (job === name ? values : []));

test('the rollup example makes hours of its minutes', async () => {
  const at = (file: string) => join(import.meta.dirname, '../../../examples/rollup', file);
  const results = await run(await loadJobs([at('hours.yaml'), at('minutes.yaml')]), at('events.jsonl'));
  expect(valuesOf('hours', results)).toEqual([
    { purchases: 3, revenue: 11, bestMinute: 7 },
    { purchases: 1, revenue: 9, bestMinute: 9 },
  ]);
});

test('sessions, their mean length and a third job give the same over a file as on a stream', async () => {
  const length = (result) => (Date.parse(result.windowEnd) - Date.parse(result.windowStart)) / 1000;
  const jobs = [
    { ...MINUTES, name: 'visits', window: { type: 'session', gap: '10s' }, key: 'user' },
    { name: 'lengths', input: 'visits', window: { type: 'fixed', size: '1m' }, aggregate: { mean: { avg: length } } },
    rollup('sessions', 'lengths', '2m'),
  ];
  const events = ['a0', 'b1', 'a4', 'a45', 'a50', 'b58', 'a130'].map((text) => ({
    user: text[0],
    t: T0 + Number(text.slice(1)) * 1000,
  }));
  const driver = new TestDriver(jobs, { now: T0 + 200_000 });
  for (const event of events) await driver.send(event);
  expect(valuesOf('sessions', driver.results)).toEqual([{ total: 4 }]);
  await driver.drain();
  for (const results of [await run(jobs, saved(events)), driver.results]) {
    expect(valuesOf('lengths', results)).toEqual([{ mean: 2.25 }, { mean: 0 }]);
    expect(valuesOf('sessions', results)).toEqual([{ total: 4 }, { total: 1 }]);
  }
});

test('a window of more keys than one batch holds reaches the sink and the next job whole', async () => {
  const users = { ...MINUTES, name: 'users', key: 'user' };
  const events = Array.from({ length: 4_500 }, (_, user) => ({ user, t: T0 }));
  const results = await run([users, rollup('all', 'users', '2m')], saved(events));
  expect(results.flatMap(({ job, key }) => (job === 'users' ? key : []))).toEqual(events.map(({ user }) => `${user}`));
  expect(valuesOf('all', results)).toEqual([{ total: 4_500 }]);
});
