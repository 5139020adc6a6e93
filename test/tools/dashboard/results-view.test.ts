import { describe, expect, it } from 'vitest';
import { planJob } from '../../../src/core/job/compile.js';
import { ResultBoard } from '../../../src/tools/dashboard/result-board.js';
import { resultsView } from '../../../src/tools/dashboard/results-view.js';
import { T0 } from '../../hosts/testing/driving.js';

const JOB = {
  name: 'j',
  timestamp: { field: 't' },
  window: { type: 'fixed', size: '1m' },
  key: 'k',
  aggregate: { total: { sum: 'n' } },
};
const iso = (minutes: number) => new Date(T0 + minutes * 60_000).toISOString();
const result = (key, minute: number, count: number, more = {}) => ({
  ...{ job: 'j', id: '', key, windowStart: iso(minute), windowEnd: iso(minute + 1), count, values: { total: -count } },
  ...{ timing: 'on-time' as const, final: true, revision: 1, ...more },
});

function setUp(job = {}, maxBytes?: number) {
  const plan = planJob({ ...JOB, ...job });
  const [published, open] = [new ResultBoard(plan, maxBytes), new ResultBoard(plan)];
  const view = (query = {}) => resultsView(plan, { published, open }, { offset: 0, columns: 20, ...query });
  const bars = (query = {}) =>
    view(query).series.map(
      ({ label, bars }) => `${label}: ${bars.map((bar) => (bar ? `${bar.value}${bar.state[0]}` : '-')).join(' ')}`,
    );
  return { published, open, view, bars };
}

describe('bars', () => {
  it('show the highest revision, whatever order revisions come in', () => {
    const { published, bars } = setUp();
    published.add([
      result('a', 0, 5, { revision: 2 }),
      result('a', 0, 3, { final: false }),
      result('b', 2, 9, { final: false }),
    ]);
    expect(bars()).toEqual(['b: - - 9r', 'a: 5f - -']);
    expect(bars({ measure: 'total' })).toEqual(['b: - - -9r', 'a: -5f - -']);
  });

  it('show what a job ranks by, until count is chosen', () => {
    const { published, bars } = setUp({ top: { by: 'total', limit: 1 } });
    published.add([result('a', 0, 5, { rank: 1 })]);
    expect([bars(), bars({ measure: '' })]).toEqual([['a: -5f'], ['a: 5f']]);
  });

  it('leave out a retracted result, which the table keeps with its rank and partial mark', () => {
    const { published, bars, view } = setUp();
    published.add([result('a', 0, 5, { final: false }), result('b', 0, 1, { rank: 1, partial: true })]);
    published.add([result('a', 0, 5, { revision: 2, retracted: true })]);
    expect(bars()).toEqual(['b: 1f', 'a: -']);
    expect(view().table).toMatchObject([
      { label: 'a', state: 'retracted' },
      { label: 'b', rank: 1, partial: true },
    ]);
  });

  it('show an open window only where it holds more than was published', () => {
    const { published, open, bars } = setUp();
    published.add([result('a', 0, 2), result('a', 1, 2, { final: false }), result('a', 2, 2, { final: false })]);
    open.add(
      [0, 1, 2, 3].map((minute) => result('a', minute, minute === 1 ? 2 : 3, { revision: 2 })),
      true,
    );
    expect(bars()).toEqual(['a: 2f 2r 3o 3o']);
  });

  it("add up the counts of a discarding window's results", () => {
    const { published, bars } = setUp({ emit: { mode: 'discarding' } });
    published.add([4, 1, 0].map((count, i) => result('a', 0, count, { revision: i + 1, final: i === 2 })));
    expect([bars(), bars({ measure: 'total' })]).toEqual([['a: 5f'], ['a: -1f']]);
  });

  it("give each of a key's sessions a column", () => {
    const { published, bars } = setUp({ window: { type: 'session', gap: '1m' } });
    published.add([result('a', 0.1, 1), result('a', 1.2, 2), result('b', 0.5, 7)]);
    expect(bars()).toEqual(['b: 7f -', 'a: 1f 2f']);
  });
});

describe('time', () => {
  it('breaks over a long stretch without results', () => {
    const { published, bars, view } = setUp();
    published.add([result('a', 0, 1), result('a', 1, 2), result('a', 500_000, 3)]);
    expect(bars()).toEqual(['a: 1f 2f - 3f']);
    expect(view().columns[2]).toBeNull();
  });

  it('is paged back and forth without passing over a window', () => {
    const { published, view } = setUp();
    published.add(Array.from({ length: 50 }, (_, minute) => result('a', minute, minute)));
    const values = (untilMs) => view({ untilMs }).series[0].bars.map((bar) => bar?.value);
    const second = view().earlierMs;
    const first = view({ untilMs: second }).earlierMs;
    expect([first, second, undefined].flatMap(values)).toEqual([...Array(50).keys()]);
    expect(view({ untilMs: first })).toMatchObject({ earlierMs: undefined, laterMs: second });
    expect(view({ untilMs: second }).laterMs).toBe(Number.MAX_SAFE_INTEGER);
    expect(view().laterMs).toBeUndefined();
  });
});

describe('keys', () => {
  it('are told apart where their labels are not', () => {
    const { published, view } = setUp();
    const long = 'x'.repeat(300);
    published.add([null, 'null', `${long}1`, `${long}2`, ['a', 'b'], 'a · b'].map((key) => result(key, 0, 1)));
    expect(view().keys).toBe(6);
    expect(JSON.stringify(view())).not.toContain(long);
  });

  it('are paged and searched, with an exact match first, in a view that stays small', () => {
    const { published, view, bars } = setUp();
    published.add(Array.from({ length: 100_000 }, (_, i) => result(`user${i}`, 0, i)));
    expect(view().keys).toBe(100_000);
    expect(JSON.stringify(view()).length).toBeLessThan(5_000);
    expect(bars({ offset: 8 })[0]).toBe('user99991: 99991f');
    expect(view({ offset: 1e9 }).offset).toBe(99_992);
    expect(bars({ search: 'USER77' }).slice(0, 2)).toEqual(['user77: 77f', 'user77999: 77999f']);
  });
});

it('a full board lets go of whole windows, oldest first, and says so', () => {
  const { published, view, bars } = setUp({}, 4_000);
  for (let minute = 0; minute < 100; minute++)
    published.add([result('a', minute, minute), result('b', minute, minute)]);
  const [a, b] = bars();
  expect(a).toMatch(/^a: (\d\df ){2,4}99f$/);
  expect(b.slice(1)).toBe(a.slice(1));
  expect(view().notes.join()).toContain(`let go of the ${200 - 2 * view().columns.length} oldest results`);

  published.add(Array.from({ length: 100 }, (_, i) => result(`k${i}`, 100, 1)));
  expect(view().keys).toBeLessThan(12);
});
