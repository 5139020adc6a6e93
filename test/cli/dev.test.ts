import { Kinesis } from '@aws-sdk/client-kinesis';
import { NodeHttpHandler } from '@smithy/node-http-handler';
import { expect, it, onTestFinished } from 'vitest';
import { at } from '../hosts/testing/driving.js';
import { awsSettings } from '../support/emulators.js';
import { startDev } from './serving.js';
import { tidemark } from './tidemark.js';

const JOB = { name: 'first', timestamp: { field: 't' }, window: { type: 'fixed', size: '1m' } };
const PATIENTLY = { timeout: 60_000, interval: 200 };

async function start(...args: Parameters<typeof startDev>) {
  const dev = await startDev(...args);
  onTestFinished(async () => void (await dev.stop()));
  return dev;
}

it('replays a file, takes events by HTTP and from the SDK, and gives them all to the changed job', async () => {
  const noAws = { AWS_REGION: '', AWS_ACCESS_KEY_ID: '', AWS_SECRET_ACCESS_KEY: '' };
  const dev = await start(JOB, {
    flags: ['--file', 'e.jsonl'],
    files: { 'e.jsonl': JSON.stringify(at(1)) },
    env: noAws,
  });
  const counts = async () => (await dev.view()).job?.results.table.map(({ count, state }) => `${count} ${state}`);
  await expect.poll(counts, PATIENTLY).toEqual(['1 open']);
  // An old file is no sign of a slow clock.
  expect((await dev.view()).job?.progress.heldBy?.reason).toMatch(/idleTimeout\)$/);

  expect(await (await dev.post([at(2), {}])).json()).toEqual({
    events: 2,
    windowed: 1,
    filtered: 0,
    dropped: { 'missing-timestamp': 1 },
  });
  const record = (seconds: number) => ({ PartitionKey: 'p', Data: Buffer.from(JSON.stringify(at(seconds))) });
  // The first speaks HTTP/2.
  for (const handler of [{}, { requestHandler: new NodeHttpHandler() }]) {
    const client = new Kinesis({ ...awsSettings(dev.url), ...handler });
    expect(await client.putRecord({ StreamName: 'any', ...record(3) })).toMatchObject({
      ShardId: 'shardId-000000000000',
    });
    expect(await client.putRecords({ StreamName: 'any', Records: [record(4), record(5)] })).toMatchObject({
      FailedRecordCount: 0,
    });
    await expect(client.putRecords({ StreamName: 'any', Records: [] })).rejects.toMatchObject({
      name: 'ValidationException',
    });
    client.destroy();
  }
  await dev.post([at(100)]);
  await expect.poll(counts, PATIENTLY).toEqual(['8 final']);
  expect((await dev.post('')).status).toBe(400);
  expect((await dev.post('PK\x03\x04')).status).toBe(400);

  dev.write('job.json', JSON.stringify({ ...JOB, window: { type: 'fixed', size: 'big' } }));
  await expect.poll(async () => (await dev.view()).problem?.detail, PATIENTLY).toContain('window.size');
  expect(await counts()).toEqual(['8 final']);
  expect(dev.output.stderr).toContain('window.size');

  dev.write('job.json', JSON.stringify({ ...JOB, window: { type: 'fixed', size: '1h' } }));
  await expect.poll(counts, PATIENTLY).toEqual(['9 open']);
  expect((await dev.view()).problem).toBeUndefined();
  expect(await dev.stop()).toBe(0);
});

it('outlives a module that is wrong, loops or exits, and sees its imports change', async () => {
  const job = `import { name, key } from './parts.mjs'; export default { ...${JSON.stringify(JOB)}, name, key };`;
  const dev = await start('job.mjs', { files: { 'job.mjs': job } });
  await expect
    .poll(async () => (await dev.view()).problem, PATIENTLY)
    .toMatchObject({
      title: 'The job cannot start',
      detail: expect.stringContaining('parts.mjs'),
    });
  expect((await dev.post([at(1)])).status).toBe(202);

  dev.write('parts.mjs', `export const name = 'a', key = 'k'; for (;;);`);
  await expect.poll(() => dev.output.stderr, PATIENTLY).toContain('starts again');
  dev.write('parts.mjs', `export const name = 'a', key = () => process.exit(3);`);
  await expect.poll(async () => (await dev.view()).problem?.detail, PATIENTLY).toContain('exit code 3');

  dev.write('parts.mjs', `export const name = 'mended', key = 'k';`);
  await expect
    .poll(async () => (await dev.view()).job, PATIENTLY)
    .toMatchObject({ name: 'mended', counts: { windowed: 1 } });
});

it.each([
  [['nowhere.yaml'], 'nowhere.yaml does not exist'],
  [['examples/beam/job.yaml', '--file', '-'], 'send the events by HTTP'],
  [['examples/beam/job.yaml', '--port', '70000'], '0 to 65535'],
])('refuses %j', async (args, words) => {
  expect(await tidemark(['dev', ...args])).toMatchObject({ code: 2, stderr: expect.stringContaining(words) });
});
