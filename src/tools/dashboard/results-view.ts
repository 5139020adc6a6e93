import type { Plan } from '../../core/job/plan.js';
import { axisOf, type ColumnAxis, type ResultBoard } from './result-board.js';
import type { Bar, KeySeries, ResultsView, ShownResult, ShownValue, TimeColumn, ViewQuery } from './view.js';

const KEYS_PER_PAGE = 8;
const TABLE_ROWS = 10;
const TABLE_ROWS_OF_KEY = 60;
/** A longer run of columns without results is drawn as one break, so that a stray time does not push the rest off the page. */
const MAX_EMPTY_COLUMNS = 6;

export interface Boards {
  readonly published: ResultBoard;
  /** What the open windows hold, where that is known. */
  readonly open?: ResultBoard | undefined;
}

/** One page of keys over one stretch of time. It takes two passes over the results in that stretch. */
export function resultsView(plan: Plan, boards: Boards, query: ViewQuery): ResultsView {
  const aggregates = plan.aggregators.map(({ name }) => name);
  const slot = aggregates.indexOf(query.measure ?? plan.top?.by ?? '');
  const measure = (result: ShownResult): ShownValue => (slot < 0 ? result.count : (result.values[slot] ?? null));
  const axis = axisOf(plan);
  const { columns, earlierMs, laterMs } = chooseColumns(boards, axis, query);
  const ranked = rankKeys(columns, boards, measure, query.search?.toLowerCase() ?? '');
  const offset = Math.max(0, Math.min(query.offset, Math.floor((ranked.length - 1) / KEYS_PER_PAGE) * KEYS_PER_PAGE));
  const page = ranked.slice(offset, offset + KEYS_PER_PAGE);

  const byKey = new Map(page.map(({ keyId }) => [keyId, columns.map((): ShownResult[] => [])]));
  for (const [index, column] of columns.entries()) {
    forEachResult(boards, column, (result) => byKey.get(result.keyId)?.[index]?.push(result));
  }
  const discarding = plan.emit.mode === 'discarding';
  const series = page.map(({ keyId, label }): KeySeries => {
    const bars = (byKey.get(keyId) ?? []).map((results) => barOf(results, measure, discarding && slot < 0));
    return { keyId, label, bars };
  });
  const selected = byKey.has(query.key ?? '') ? query.key : undefined;
  const notes = [
    !axis.exact && 'These windows end at any time, so a bar shows the last one of its key that ends in its column.',
    discarding &&
      'Each result holds only what came since the one before. A bar adds up counts, and shows the last of other values.',
    ...[boards.published, boards.open].map(
      (board) =>
        board?.forgotten &&
        `To bound its memory, the page has let go of the ${board.forgotten.toLocaleString('en-US')} oldest ${board === boards.open ? 'open windows' : 'results'}.`,
    ),
  ];
  return {
    keyed: ranked.length !== 1 || page[0]?.label !== null,
    aggregates,
    measure: aggregates[slot] ?? null,
    columns,
    earlierMs,
    laterMs,
    keys: ranked.length,
    offset,
    pageSize: KEYS_PER_PAGE,
    series,
    selected,
    table: tableOf(
      selected === undefined ? [...byKey.values()].flat(2) : (byKey.get(selected)?.flat() ?? []),
      selected,
    ),
    notes: notes.filter((note) => typeof note === 'string'),
  };
}

function chooseColumns(
  { published, open }: Boards,
  axis: ColumnAxis,
  { untilMs = Infinity, columns: room }: ViewQuery,
): Pick<ResultsView, 'columns' | 'earlierMs' | 'laterMs'> {
  const times = [...new Set([...published.columns.keys(), ...(open?.columns.keys() ?? [])])].sort((a, b) => a - b);
  const last = Math.max(
    0,
    times.findLastIndex((atMs) => atMs <= untilMs),
  );
  const between = (index: number): TimeColumn[] =>
    emptyColumns(axis, times[index] as number, times[index + 1] as number);
  /** Goes from one column in a direction while there is room, and gives the last that fits. */
  const reach = (from: number, step: 1 | -1): number => {
    let index = from;
    for (let used = 1; times[index + step] !== undefined; index += step) {
      used += between(Math.min(index, index + step)).length + 1;
      if (used > room) break;
    }
    return index;
  };
  const first = reach(last, -1);
  const columns = times
    .slice(first, last + 1)
    .flatMap((atMs, i): TimeColumn[] => [...(i > 0 ? between(first + i - 1) : []), { atMs }]);
  const later = last + 1 < times.length ? reach(last + 1, 1) : undefined;
  // The newest page has no bound, so that it follows the results that come.
  const laterMs = later === times.length - 1 ? Number.MAX_SAFE_INTEGER : times[later ?? -1];
  return { columns, earlierMs: times[first - 1], laterMs };
}

function emptyColumns(axis: ColumnAxis, afterMs: number, beforeMs: number): TimeColumn[] {
  const columns: TimeColumn[] = [];
  for (let atMs = axis.columnOf(afterMs + 1); atMs < beforeMs; atMs = axis.columnOf(atMs + 1)) {
    if (columns.push({ atMs }) > MAX_EMPTY_COLUMNS) return [null];
  }
  return columns;
}

/** An open window stands in for what was published of it only if it has had events since. */
function forEachResult({ published, open }: Boards, column: TimeColumn, visit: (result: ShownResult) => void): void {
  if (!column) return;
  const [given, held] = [published.columns.get(column.atMs), open?.columns.get(column.atMs)];
  const isNewer = (id: string): boolean => {
    const [before, now] = [given?.get(id), held?.get(id)];
    if (!before || !now) return now !== undefined;
    return before.state !== 'final' && now.count > before.count;
  };
  for (const [id, result] of given ?? []) if (!isNewer(id)) visit(result);
  for (const [id, result] of held ?? []) if (isNewer(id)) visit(result);
}

interface RankedKey {
  readonly keyId: string;
  readonly label: string | null;
  total: number;
}

/** By the sum of the measure's sizes, which keeps the order steady as windows come. An exact match is first. */
function rankKeys(
  columns: readonly TimeColumn[],
  boards: Boards,
  measure: (result: ShownResult) => ShownValue,
  search: string,
): RankedKey[] {
  const keys = new Map<string, RankedKey>();
  for (const column of columns) {
    forEachResult(boards, column, (result) => {
      const { keyId, label } = result;
      let key = keys.get(keyId);
      if (!key) {
        const text = search && (label ?? '').toLowerCase();
        if (!text.includes(search)) return;
        key = { keyId, label, total: search && text === search ? Number.MAX_VALUE : 0 };
        keys.set(keyId, key);
      }
      const value = measure(result);
      if (typeof value === 'number' && result.state !== 'retracted') key.total += Math.abs(value);
    });
  }
  return [...keys.values()].sort((a, b) => b.total - a.total || (a.keyId < b.keyId ? -1 : 1));
}

function newestFirst(a: ShownResult, b: ShownResult): number {
  return b.endMs - a.endMs || (a.rank ?? 0) - (b.rank ?? 0) || a.startMs - b.startMs || b.revision - a.revision;
}

function barOf(results: ShownResult[], measure: (result: ShownResult) => ShownValue, addUp: boolean): Bar | null {
  const standing = results.filter(({ state }) => state !== 'retracted').sort(newestFirst);
  const [last] = standing;
  if (!last) return null;
  const { state, partial, startMs, endMs } = last;
  const panes = standing.filter((result) => result.startMs === startMs && result.endMs === endMs);
  // A discarding window's last result may be empty, and only say that it is final.
  const value = addUp
    ? panes.reduce((sum, { count }) => sum + count, 0)
    : measure(panes.find(({ count }) => count > 0) ?? last);
  return { value, state, partial, startMs, endMs };
}

/** Across keys, what was published comes before what is still open. */
function tableOf(results: ShownResult[], selected: string | undefined): ShownResult[] {
  if (selected !== undefined) return results.sort(newestFirst).slice(0, TABLE_ROWS_OF_KEY);
  const published = results.filter(({ state }) => state !== 'open');
  return (published.length > 0 ? published : results).sort(newestFirst).slice(0, TABLE_ROWS);
}
