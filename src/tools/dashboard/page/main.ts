import type { DashboardView, JobView, ViewQuery } from '../view.js';
import { byId, element, message, redraw } from './dom.js';
import { dropsPanel } from './drops-panel.js';
import { latenessPanel } from './lateness-panel.js';
import { countTiles, nothingYet, pageTitle, problemBanner } from './overview.js';
import { progressPanel } from './progress-panel.js';
import { type ChangeQuery, resultsChart } from './results-chart.js';
import { resultsTable } from './results-table.js';

const POLL_MS = 1_000;
const TYPING_MS = 250;
const MIN_COLUMN_WIDTH = 12;
/** The share of the chart's width that the bars have, roughly. */
const BARS_SHARE = 0.65;

const OFFLINE = {
  title: 'The server does not answer, so this page is out of date',
  detail: 'It goes on by itself when the command runs again.',
};

const measureField = byId<HTMLSelectElement>('measure');
const searchField = byId<HTMLInputElement>('search');
const pauseButton = byId('pause');

let query: ViewQuery = { offset: 0, columns: 0 };
let paused = false;
let timer: ReturnType<typeof setTimeout> | undefined;
let asking: AbortController | undefined;

const change: ChangeQuery = (changes) => {
  query = { ...query, ...changes };
  void refresh();
};

/** A hidden or paused page asks for nothing by itself, so it costs nothing. */
async function refresh(): Promise<void> {
  clearTimeout(timer);
  asking?.abort();
  asking = new AbortController();
  const { signal } = asking;
  const width = byId('chart').clientWidth || Math.min(window.innerWidth * 0.85, 800);
  query = { ...query, columns: Math.floor((width * BARS_SHARE) / MIN_COLUMN_WIDTH) };
  const given = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, `${value}`]]));
  const view = await fetch(`/view?${new URLSearchParams(given)}`, { signal })
    .then((response) => (response.ok ? (response.json() as Promise<DashboardView>) : undefined))
    .catch(() => undefined);
  if (signal.aborted) return;
  if (!paused && !document.hidden) timer = setTimeout(refresh, POLL_MS);
  redraw('problem', view ? view.problem : OFFLINE, problemBanner);
  const state = paused ? 'Paused' : !view ? 'Offline' : view.job ? (view.job.activity ?? 'Live') : 'Stopped';
  redraw('live', state, (text) => text);
  byId('live').classList.toggle('on', !paused && view?.job !== undefined);
  if (view) draw(view);
}

function draw({ mode, source, job }: DashboardView): void {
  document.title = job ? `${job.name} · Tidemark` : 'Tidemark';
  redraw('title', { mode, source, name: job?.name ?? 'Tidemark', settings: job?.settings ?? [] }, pageTitle);
  byId('job').hidden = !job;
  if (!job) return;
  redraw('warnings', job.warnings, (warnings) => warnings.map((warning) => element('p.banner', message(warning))));
  redraw('counts', { counts: job.counts, watermarkMs: job.progress.watermarkMs }, countTiles);
  redraw('progress', job.progress, progressPanel);
  redraw('lateness', job.lateness, latenessPanel);
  redraw('drops', job.drops, dropsPanel);
  drawResults(mode, job);
}

function drawResults(mode: DashboardView['mode'], job: JobView): void {
  const { results, progress, counts } = job;
  const isEmpty = results.series.length === 0;
  redraw('measure', results.aggregates, (names) => [
    element('option', 'count'),
    names.map((name) => element('option', name)),
  ]);
  measureField.selectedIndex = results.aggregates.indexOf(results.measure ?? '') + 1;
  measureField.hidden = results.aggregates.length === 0;
  searchField.hidden = !results.keyed && !query.search;
  const chart = { results, watermarkMs: progress.watermarkMs, room: query.columns, empty: isEmpty && [counts, query] };
  redraw('chart', chart, (data) => [
    isEmpty ? nothingYet(mode, job, query.search) : resultsChart(data, change),
    results.notes.map((note) => element('p.note', note)),
  ]);
  byId('table').hidden = isEmpty;
  redraw('table', results, (data) => resultsTable(data, change));
}

measureField.addEventListener('change', () => {
  change({ measure: measureField.selectedIndex > 0 ? measureField.value : '', offset: 0 });
});
searchField.addEventListener('input', () => {
  asking?.abort();
  clearTimeout(timer);
  timer = setTimeout(() => change({ search: searchField.value || undefined, offset: 0 }), TYPING_MS);
});
pauseButton.addEventListener('click', () => {
  paused = !paused;
  pauseButton.textContent = paused ? 'Resume' : 'Pause';
  void refresh();
});
document.addEventListener('visibilitychange', () => document.hidden || paused || refresh());
void refresh();
