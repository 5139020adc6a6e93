import { describe, expect, it } from 'vitest';
import { at, drive } from '../../hosts/testing/driving.js';

describe('watermarks', () => {
  it('the slowest shard decides when a window is published', async () => {
    const job = drive({}, 2);
    await job.put(0, 10, 500);
    await job.put(1, 20, 59.999);
    expect(job.take()).toEqual([]);
    await job.put(1, 60);
    expect(job.take()).toEqual(['0-60 3 on-time final']);
  });

  it("an event is late by its own shard's watermark, even while the window is open", async () => {
    const job = drive({}, 2);
    await job.put(0, 60, 10);
    await job.put(1, 10, 60);
    expect(job.take()).toEqual(['0-60 1 on-time final']);
    expect(job.deadLetters).toMatchObject([{ reason: 'late', shard: 'shardId-000000000000' }]);
    expect(job.deadLetters[0]?.detail).toMatch(/50s behind.*outOfOrderness.*allowedLateness/);
  });

  it("a late event's distance is rounded", async () => {
    const job = drive();
    await job.put(0, 60, 2.25, 55.5);
    expect(job.deadLetters.map(({ detail }) => /is (\S+) behind/.exec(detail)?.[1])).toEqual(['58s', '4.5s']);
  });

  it('filtered events move the watermark, and need no time', async () => {
    const job = drive({ where: { kind: 'a' } });
    for (const event of [at(1, { kind: 'a' }), { kind: 'b' }, at(60, { kind: 'b' })]) await job.send(event);
    expect(job.take()).toEqual(['0-60 1 on-time final']);
    expect(job.deadLetters).toEqual([]);
  });

  it('a dropped event does not move it', async () => {
    const job = drive({ key: (event: { bad?: true }) => (event.bad ? JSON.parse('{') : 'k') }, 1, 100);
    for (const event of [at(1), at(86_400), at(90, { bad: true })]) await job.send(event);
    expect(job.watermarkSeconds()).toBe(1);
    expect(job.deadLetters.map(({ reason }) => reason)).toEqual(['future', 'undecodable']);
  });

  it('dead letters of one record have ids of their own', async () => {
    const job = drive();
    await job.send([{}, at(1), {}]);
    expect(job.deadLetters.map(({ id }) => id)).toEqual(['shardId-000000000000:1:0:0', 'shardId-000000000000:1:0:2']);
  });
});

describe('resharding', () => {
  it("a merged shard starts at the lower of its parents' watermarks", async () => {
    const job = drive({}, 2);
    await job.put(0, 70);
    await job.put(1, 200);
    await job.put(await job.merge(0, 1), 59, 61, 120);
    expect(job.take()).toEqual(['60-120 2 on-time final']);
    expect(job.deadLetters).toHaveLength(1);
  });

  it('a child without records holds time back', async () => {
    const job = drive();
    await job.put(0, 10);
    const [left, right] = await job.split(0);
    await job.put(left, 100);
    expect(job.watermarkSeconds()).toBe(10);
    await job.put(right, 20, 60);
    expect(job.take()).toEqual(['0-60 2 on-time final']);
  });
});
