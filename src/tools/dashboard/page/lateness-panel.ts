import { formatDuration } from '../../../base/duration.js';
import type { LatenessView } from '../view.js';
import { type Child, element, elementWith, legend } from './dom.js';
import { exact, instant, percent, short } from './format.js';

const MAX_BAR_HEIGHT = 48;

/** A histogram of how far events were behind the newest of their shard, coloured by what the job allows. */
export function latenessPanel({ buckets, sinceMs, outOfOrdernessMs, allowedLatenessMs }: LatenessView): Child {
  const total = buckets.reduce((sum, { events }) => sum + events, 0);
  if (total === 0 || sinceMs === undefined) return element('p.soft', 'No event has been measured yet.');
  const most = Math.max(...buckets.map(({ events }) => events));
  const limitMs = outOfOrdernessMs + allowedLatenessMs;
  const longest = formatDuration(buckets.at(-2)?.upToMs ?? 0);
  // A bucket that a limit cuts through takes the worse colour.
  const kindOf = (upToMs: number): string =>
    upToMs <= outOfOrdernessMs ? 'final' : upToMs <= limitMs ? 'tardy' : 'lost';
  const phrase = (upToMs: number | null): string =>
    upToMs === null ? `over ${longest} behind` : upToMs === 0 ? 'in order' : `up to ${formatDuration(upToMs)} behind`;

  const bars = buckets.map(({ upToMs, events }) => {
    // On a linear scale, the few events that matter would be invisible.
    const height = `${(MAX_BAR_HEIGHT * Math.log1p(events)) / Math.log1p(most)}px`;
    const title = `${exact(events)} ${phrase(upToMs)}`;
    return elementWith(
      'li',
      { attributes: { title, 'aria-label': title } },
      element(
        'span.stack',
        events > 0 && short(events, 1000),
        elementWith(`i.${kindOf(upToMs ?? Infinity)}`, { style: { height } }),
      ),
      element('span.soft', upToMs === null ? `>${longest}` : upToMs === 0 ? '0' : formatDuration(upToMs)),
    );
  });
  const inOrder = buckets[0]?.events ?? 0;
  const worst = buckets.findLast(({ events }) => events > 0)?.upToMs ?? null;
  return [
    element(
      'p',
      element('b', percent(inOrder, total)),
      ' came in order',
      inOrder < total && [worst === null ? ', and some ' : ', and the rest ', element('b', phrase(worst))],
      '.',
    ),
    element('ul.histogram', bars),
    legend([
      ['final', `on time ≤ ${formatDuration(outOfOrdernessMs)}`],
      ...(allowedLatenessMs > 0 ? [['tardy', `accepted ≤ ${formatDuration(limitMs)}`] as const] : []),
      ['lost', 'may be dropped'],
    ]),
    elementWith(
      'p.note',
      { attributes: { title: `Counted since ${instant(sinceMs)} UTC` } },
      `Behind the shard's newest event, since ${instant(sinceMs - (sinceMs % 1000), Date.now())}. Log scale.`,
    ),
  ];
}
