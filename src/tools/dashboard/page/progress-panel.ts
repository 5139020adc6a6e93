import { formatDuration } from '../../../base/duration.js';
import type { ProgressView, ShownShard } from '../view.js';
import { type Child, element, elementWith } from './dom.js';
import { clock, day, exact, instant, shardText } from './format.js';

const TROUBLED = ['failing', 'unattended', 'lagging'];
/** On a finer scale, shards that are level would seem far apart. */
const MIN_SCALE_MS = 30_000;

/** What the next window waits for, where each shard stands, and why the slowest is slow. */
export function progressPanel(progress: ProgressView): Child {
  const { ended, heldBy, resultsOwed, moreShards } = progress;
  const owed =
    resultsOwed &&
    element('p.note', "Results are due that the sink has not taken yet. If this lasts, see the job's log.");
  if (ended) return [element('p', 'None is: the job has ended with a drain.'), owed];
  return [
    element('p', waitingFor(progress)),
    lanes(progress),
    moreShards > 0 &&
      element('p.note', `${exact(moreShards)} more ${moreShards === 1 ? 'shard is' : 'shards are'} at least as far.`),
    heldBy && element('p.reason', element('b', `Held back by ${shardText(heldBy.shard)}: `), `${heldBy.reason}.`),
    owed,
  ];
}

function waitingFor({ watermarkMs, waitMs, next }: ProgressView): Child {
  if (watermarkMs === null) return 'No window can close until every shard has a watermark, or is idle.';
  if (!next)
    return [
      `A window is due when the slowest shard is ${waitMs > 0 ? `${formatDuration(waitMs)} ` : ''}past its end. That shard is at `,
      element('b', clock(watermarkMs)),
      '.',
    ];
  const time = (timeMs: number): Child => element('b', instant(timeMs, watermarkMs));
  const toGo = formatDuration(Math.ceil((next.watermarkMs - watermarkMs) / 1000) * 1000);
  return [
    'The window that ends at ',
    time(next.endMs),
    waitMs > 0 && ' also waits for its allowed lateness, and',
    ` is due in ${toGo} of event time. Each active shard needs an event from `,
    time(next.eventMs),
    ' or later.',
  ];
}

/** Each shard's watermark as a bar towards the line at which the next window is due. */
function lanes({ shards, next, watermarkMs }: ProgressView): Child {
  const times = [...shards.flatMap((shard) => shard.watermarkMs ?? []), ...(next ? [next.watermarkMs] : [])];
  const [lowMs, highMs] = [Math.min(...times), Math.max(...times)];
  const at = (timeMs: number): string => `${90 - (65 * (highMs - timeMs)) / Math.max(highMs - lowMs, MIN_SCALE_MS)}%`;
  const nearMs = watermarkMs ?? lowMs;
  const lane = (shard: ShownShard): Child =>
    element(
      `li.lane.${shard.holds ? 'holds' : ''}`,
      elementWith('span.cut', { attributes: { title: shard.shard } }, shardText(shard.shard)),
      element(
        'span.track',
        shard.watermarkMs !== null && elementWith('i', { style: { width: at(shard.watermarkMs) } }),
        next && elementWith('u', { style: { left: at(next.watermarkMs) } }),
      ),
      shard.watermarkMs === null
        ? element('span.time', 'none yet')
        : elementWith(
            'span.time',
            { attributes: { title: instant(shard.watermarkMs) } },
            day(shard.watermarkMs) === day(nearMs) ? clock(shard.watermarkMs) : day(shard.watermarkMs),
          ),
      element(TROUBLED.includes(shard.state) ? 'span.time.bad' : 'span.time.soft', shard.state),
    );
  const heading = elementWith(
    'li.lane.soft',
    { attributes: { 'aria-hidden': 'true' } },
    element('span'),
    element('span.track', next && elementWith('span', { style: { left: at(next.watermarkMs) } }, 'due')),
    element('span.time', 'watermark'),
  );
  return element('ul.lanes', heading, shards.map(lane));
}
