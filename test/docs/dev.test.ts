import { Kinesis } from '@aws-sdk/client-kinesis';
import { expect, it, onTestFinished, vi } from 'vitest';
import { startDev } from '../cli/serving.js';
import { blocks, page, README_FILES } from './pages.js';

it("the page about dev holds for the README's job and events", async () => {
  const [text, events = ''] = [page('dev.md'), README_FILES['events.jsonl']];
  const [start = '', send = '', variables = ''] = blocks(text, 'sh');
  const [job = '', ...flags] = start.replace('npx tidemark dev ', '').trim().split(' ');
  const dev = await startDev(job, { flags, files: README_FILES });
  onTestFinished(async () => {
    vi.unstubAllEnvs();
    await dev.stop();
  });
  const onOurPort = (code: string): string => code.replaceAll('http://127.0.0.1:8433', dev.url);

  expect(dev.output.stdout).toContain(onOurPort(send));
  expect(await (await dev.post(events)).json()).toEqual(JSON.parse(blocks(text, 'json').join()));

  for (const [, name, value] of onOurPort(variables).matchAll(/(\w+)=(\S+)/g)) vi.stubEnv(name, value);
  const client = new Kinesis();
  const event = JSON.stringify({ user: 'ann', amount: 100, eventTime: '2026-05-28T10:01:45Z' });
  await client.putRecord({ StreamName: 'purchases', PartitionKey: 'ann', Data: Buffer.from(event) });
  client.destroy();
  const ann = (await dev.view()).job?.results.series.find(({ label }) => label === 'ann');
  expect(ann?.bars.at(-1)).toMatchObject({ value: 100, state: 'open' });
});
