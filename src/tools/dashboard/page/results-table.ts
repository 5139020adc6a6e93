import type { ResultsView, ShownResult, ShownValue } from '../view.js';
import { button, type Child, element, elementWith } from './dom.js';
import { day, exact, keyText, rounded, windowText } from './format.js';
import type { ChangeQuery } from './results-chart.js';

/** The values behind the bars: the newest results of the keys in the chart, or all those of one key. */
export function resultsTable({ table, aggregates, selected, keyed }: ResultsView, change: ChangeQuery): Child {
  const showsKey = keyed && selected === undefined;
  const newestDay = day(table[0]?.startMs ?? 0);
  const ranked = table.some(({ rank }) => rank !== undefined);
  const names = [...(ranked ? ['rank'] : []), 'count', ...aggregates];
  const heading = (selector: string, text: string): Child =>
    elementWith(selector, { attributes: { scope: 'col' } }, text);
  const head = element(
    'tr',
    showsKey && heading('th', 'key'),
    heading('th', 'window, UTC'),
    names.map((name) => heading('th.number', name)),
    heading('th', 'state'),
  );
  const rows = table.map((result) =>
    element(
      result.state === 'retracted' ? 'tr.withdrawn' : 'tr',
      showsKey &&
        elementWith('td', { attributes: { title: keyText(result.label) } }, element('bdi', keyText(result.label))),
      windowCell(result, newestDay),
      [...(ranked ? [result.rank ?? '–'] : []), result.count, ...result.values].map((value, i) =>
        valueCell(names[i] as string, value),
      ),
      element('td', tags(result)),
    ),
  );
  const allOpen = table.every(({ state }) => state === 'open');
  const general = allOpen ? 'Open windows' : `Newest results${keyed ? ' of these keys' : ''}`;
  const title = selected === undefined ? general : ['Results of ', element('bdi', keyText(table[0]?.label ?? null))];
  const scrolls = { 'data-id': 'rows', tabindex: '0', role: 'group', 'aria-labelledby': 'table-title' };
  return [
    element(
      'div.head',
      elementWith('h2.cut', { attributes: { id: 'table-title' } }, title),
      selected === undefined
        ? element('span.note', 'Choose a row above to see all of its windows')
        : button('all', 'Show all keys', () => change({ key: undefined })),
    ),
    elementWith(
      'div.scroll',
      { attributes: scrolls },
      element('table', element('thead', head), element('tbody', rows)),
    ),
  ];
}

/** A narrow screen leaves out the day, unless it differs from the first row's. */
function windowCell(result: ShownResult, newestDay: string): Child {
  const [text, startDay] = [windowText(result), day(result.startMs)];
  const isPlain = startDay === newestDay && day(result.endMs) === newestDay;
  return element('td.window', element(`span.${isPlain ? 'same-day' : ''}`, startDay), text.slice(startDay.length));
}

/** A narrow screen has no room for columns, and shows each value with its name. */
function valueCell(name: string, value: ShownValue): Child {
  const attributes = { title: exact(value), 'data-name': name };
  return elementWith(`td.number.${value === null ? 'soft' : ''}`, { attributes }, element('bdi', rounded(value)));
}

function tags({ state, timing, revision, partial }: ShownResult): Child {
  if (state === 'open') return element('span.tag', 'open, not published');
  return [
    state === 'retracted'
      ? element('span.tag.bad', 'retracted')
      : element('span.tag', state === 'final' ? 'final' : timing),
    revision > 1 && element('span.tag', `revision ${revision}`),
    partial && element('span.tag.warn', 'partial'),
  ];
}
