import { readFile } from 'node:fs/promises';
import { type HttpReply, type HttpRequest, Refusal } from './loopback-server.js';
import { ICON, SHELL } from './shell.js';
import { STYLE } from './style.js';
import type { DashboardView, ViewQuery } from './view.js';

const FILES: Readonly<Record<string, readonly [type: string, body: string]>> = {
  '/': ['text/html', SHELL],
  '/style.css': ['text/css', STYLE],
  '/icon.svg': ['image/svg+xml', ICON],
};

/** The page's modules are served as `tsc` wrote them, under their paths in `src`, so they need no bundler. */
const MODULE = /^\/(tools\/dashboard\/page\/[a-z-]+|base\/duration)\.js$/;
const MODULE_ROOT = new URL('../..', import.meta.url);

const MIN_COLUMNS = 8;
const MAX_COLUMNS = 120;

/** Serves the page, and the views that it asks for. */
export async function answerPage(
  { method, url }: HttpRequest,
  view: (query: ViewQuery) => Promise<DashboardView>,
): Promise<HttpReply> {
  if (method !== 'GET' && method !== 'HEAD') throw new Refusal(405, 'The dashboard is read-only.');
  const { pathname, searchParams } = url;
  if (pathname === '/view') return jsonReply(await view(parseQuery(searchParams)));
  const [type, body] = FILES[pathname] ?? ['text/javascript', await readModule(pathname)];
  if (body === undefined) throw new Refusal(404, 'There is no such page. The dashboard is at /.');
  return { status: 200, type: `${type}; charset=utf-8`, body };
}

export function jsonReply(value: unknown, status = 200, type = 'application/json'): HttpReply {
  return { status, type, body: `${JSON.stringify(value)}\n` };
}

async function readModule(path: string): Promise<Buffer | undefined> {
  return MODULE.test(path) ? readFile(new URL(`.${path}`, MODULE_ROOT)).catch(() => undefined) : undefined;
}

function parseQuery(params: URLSearchParams): ViewQuery {
  const text = (name: string): string | undefined => params.get(name) || undefined;
  const whole = (name: string): number | undefined =>
    /^-?\d+$/.test(text(name) ?? '') ? Number(text(name)) : undefined;
  return {
    measure: params.get('measure') ?? undefined,
    search: text('search'),
    key: text('key'),
    offset: whole('offset') ?? 0,
    columns: Math.min(MAX_COLUMNS, Math.max(MIN_COLUMNS, whole('columns') ?? MAX_COLUMNS)),
    untilMs: whole('untilMs'),
  };
}
