import { join } from 'node:path';
import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { startDashboard, startDev } from '../cli/serving.js';
import { at } from '../hosts/testing/driving.js';
import { startDynamo } from '../support/emulators.js';
import { deployed } from '../tools/dashboard/deployed.js';
import { launchChromium } from './chromium.js';
import { SHOP_JOB, sendShopTraffic } from './shop.js';

const PHONE = { viewport: { width: 360, height: 740 } };
const JOB = {
  name: 'keys',
  timestamp: { field: 't' },
  window: { type: 'fixed', size: '1m' },
  key: 'k',
  aggregate: { note: { last: 'k' } },
};
const HOSTILE = [
  '<img src=x onerror="window.ran=1">',
  '</script><script>window.ran=1</script>',
  '"><svg onload=window.ran=1>',
  "javascript:window.ran=1//' ]",
  '__proto__',
];
const HOSTILE_EVENTS = [
  ...[...HOSTILE, 'abc\u202edef', 'W'.repeat(5_000)].flatMap((k) => [at(1, { k }), at(2, { k })]),
  at(100, { k: '__proto__' }),
  { t: HOSTILE[0] },
];

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

/** The test fails if the page logs anything, such as a breach of its policy, or asks another server for anything. */
async function open(url: string, options: BrowserContextOptions = {}): Promise<Page> {
  const page = await browser.newPage({ viewport: { width: 1280, height: 860 }, ...options });
  const complaints: string[] = [];
  page.on('request', (request) => request.url().startsWith(`${url}/`) || complaints.push(`loads ${request.url()}`));
  page.on('console', (message) => message.text().includes('net::ERR_') || complaints.push(message.text()));
  page.on('pageerror', (error) => complaints.push(error.message));
  onTestFinished(async () => {
    await page.close();
    expect(complaints).toEqual([]);
  });
  page.setDefaultTimeout(60_000);
  await page.goto(url);
  return page;
}

/** With TIDEMARK_TEST_SCREENSHOTS set to a folder, the pages are saved there to be looked at. */
async function expectToFit(page: Page, name: string): Promise<void> {
  const folder = process.env.TIDEMARK_TEST_SCREENSHOTS;
  if (folder) await page.screenshot({ path: join(folder, `${name}.png`), fullPage: true });
  expect(await page.evaluate(() => document.documentElement.scrollWidth - window.innerWidth)).toBe(0);
}

const keysOn = (page: Page) => page.locator('.row .key').allTextContents();
const poll = <T>(read: () => Promise<T>) => expect.poll(read, { timeout: 60_000 });

async function serving<S extends { stop(): Promise<unknown> }>(starting: Promise<S>): Promise<S> {
  const server = await starting;
  onTestFinished(async () => void (await server.stop()));
  return server;
}

describe('a busy job', () => {
  let dev: Awaited<ReturnType<typeof startDev>>;
  beforeAll(async () => {
    dev = await startDev({ ...SHOP_JOB, watermark: { idleTimeout: 'off' } }, { flags: ['--shards', '3'] });
    await sendShopTraffic(dev.url);
  });
  afterAll(() => dev?.stop());

  it('answers the four questions without scrolling', async () => {
    const page = await open(dev.url, { colorScheme: 'dark' });
    await poll(() => keysOn(page)).toContain('Lisbon');
    for (const text of ['Lisbon', 'Held back by shard 2', 'came in order', 'missing-timestamp']) {
      // An element that is being redrawn has no box.
      await poll(async () => (await page.getByText(text).first().boundingBox())?.y).toBeLessThan(840);
    }
    expect(await page.locator('#progress').textContent()).toMatch(/ends at 10:37:00.*an event from 10:37:05/);
    expect(await page.locator('button.row').first().locator('i.open').count()).toBe(4);
    await expectToFit(page, 'dark');
  });

  it.each(['light', 'dark'] as const)('fits a phone, with text that can be read in %s', async (colorScheme) => {
    const page = await open(dev.url, { ...PHONE, colorScheme });
    await page.getByText('missing-timestamp').click();
    await expectToFit(page, `phone-${colorScheme}`);
    // A number that is cut off at the edge reads as another.
    expect(await page.locator('.scroll').evaluate((node) => node.scrollWidth - node.clientWidth)).toBe(0);
    expect(await page.evaluate(lowestContrast)).toBeGreaterThanOrEqual(4.5);
    const background = await page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    expect(Number(/\d+/.exec(background)) < 128).toBe(colorScheme === 'dark');
  });

  it('is worked by keyboard, and keeps the focus when it redraws', async () => {
    const page = await open(dev.url);
    await poll(() => keysOn(page)).toHaveLength(8);
    const press = async (...keys: string[]) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    const focused = () => page.evaluate(() => document.activeElement?.textContent);
    await press('Tab', 'Tab', 'End');
    await poll(() => page.locator('.row .last').nth(1).textContent()).toMatch(/\./);
    await press('Tab', 'Tab', 'Enter');
    await poll(() => page.locator('#table-title').textContent()).toBe('Results of Lisbon');
    expect(await focused()).toMatch(/^Lisbon/);
    expect(await page.locator('tbody tr').count()).toBe(40);
    await press(...Array(9).fill('Tab'), 'Enter');
    await poll(() => keysOn(page)).toHaveLength(3);
    expect(await focused()).toBe('↓');
  });
});

/** Runs in the page. WCAG's ratio, over all text that is shown and enabled. */
function lowestContrast(): number {
  const luminance = (color: string) => {
    const [r, g, b] = (color.match(/[\d.]+/g) ?? []).map((part) => ((Number(part) / 255 + 0.055) / 1.055) ** 2.4);
    return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
  };
  const behind = (node: Element): string => {
    const { backgroundColor } = getComputedStyle(node);
    return backgroundColor.startsWith('rgba') ? behind(node.parentElement as Element) : backgroundColor;
  };
  const ratios = [...document.querySelectorAll('body *:not([aria-disabled])')]
    .filter(
      (node) =>
        node.checkVisibility() && [...node.childNodes].some((child) => child instanceof Text && child.data.trim()),
    )
    .map((node) => luminance(getComputedStyle(node).color) / luminance(behind(node)));
  return Math.min(...ratios.map((ratio) => Math.max(ratio, 1 / ratio)));
}

describe('text from events stays text', () => {
  /** The page's own policy is switched off, so that only the way it builds itself is on trial. */
  async function expectOnlyText(url: string, name: string, options = {}): Promise<Page> {
    const page = await open(url, { bypassCSP: true, ...options });
    await poll(() => keysOn(page)).toEqual(expect.arrayContaining([...HOSTILE, 'abc\\u202edef']));
    await page.locator('button.row', { hasText: 'onload' }).click();
    await poll(() => page.locator('#table-title').textContent()).toBe(`Results of ${HOSTILE[2]}`);
    await page.locator('summary').click();
    expect(await page.locator('#drops li').textContent()).toContain('<img src=x');
    expect(await page.locator('main :is(img, script, svg)').count()).toBe(0);
    expect(await page.evaluate(() => 'ran' in window)).toBe(false);
    await expectToFit(page, name);
    return page;
  }

  it('in dev', async () => {
    const dev = await serving(startDev(JOB));
    await dev.post(HOSTILE_EVENTS);
    await expectOnlyText(dev.url, 'hostile-dev', PHONE);
    const guarded = await browser.newPage();
    await guarded.goto(dev.url);
    const writeMarkup = () => guarded.evaluate(() => document.body.insertAdjacentHTML('beforeend', '<b></b>'));
    await expect(writeMarkup()).rejects.toThrow('TrustedHTML');
    await guarded.close();
  });

  it('for a deployed job, whose results may be partial, ranked or retracted', async () => {
    const { endpoint } = await serving(startDynamo());
    const { tables, write } = await deployed(endpoint, JOB, [HOSTILE_EVENTS]);
    const result = {
      job: JOB.name,
      key: '__proto__',
      count: 1,
      values: {},
      timing: 'on-time',
      final: true,
      revision: 1,
      id: '',
    };
    await write([
      { ...result, windowStart: '2026-05-28T09:58:00.000Z', windowEnd: '2026-05-28T09:59:00.000Z', partial: true },
      { ...result, windowStart: '2026-05-28T09:59:00.000Z', windowEnd: '2026-05-28T10:00:00.000Z', retracted: true },
    ]);
    const flags = ['--state-table', tables.stateTable, '--results-table', tables.resultsTable];
    const dashboard = await serving(startDashboard(JOB, { flags, env: { AWS_ENDPOINT_URL_DYNAMODB: endpoint } }));
    const page = await expectOnlyText(dashboard.url, 'hostile-deployed');
    expect(await page.locator('h1').textContent()).toContain('read-only');
    expect((await dashboard.post([at(1)])).status).toBe(405);

    await page.route('**/view?*', async (route) => {
      const view = await dashboard.view(new URL(route.request().url()).search.slice(1));
      Object.assign(view.job?.results.table[0] ?? {}, { rank: 7 });
      await route.fulfill({ json: view });
    });
    await page.locator('button.row', { hasText: '__proto__' }).click();
    await poll(() => page.locator('tbody td:last-child').allTextContents()).toEqual([
      'final',
      'retracted',
      'finalpartial',
    ]);
    expect(await page.locator('tr > :nth-child(2)').allTextContents()).toEqual(['rank', '7', '–', '–']);
    expect(await page.locator('.bars i.partial').count()).toBe(1);
    await expectToFit(page, 'marks');
  });
});

it('draws what a job ranks by, and count once that is chosen', async () => {
  const job = { ...JOB, window: { ...JOB.window, allowedLateness: '30s' }, aggregate: { total: { sum: 'n' } } };
  const dev = await serving(startDev({ ...job, top: { by: 'total', limit: 2 } }));
  await dev.post([
    at(1, { k: 'a', n: 9 }),
    at(2, { k: 'b', n: 1 }),
    at(3, { k: 'b', n: 1 }),
    at(100, { k: 'b', n: 1 }),
  ]);
  const page = await open(dev.url);
  await poll(() => keysOn(page)).toEqual(['a', 'b']);
  expect(await page.locator('#progress').textContent()).toContain('allowed lateness, and is due in 55s');
  await expectToFit(page, 'ranked');
  await page.locator('#measure').selectOption('count');
  await poll(() => keysOn(page)).toEqual(['b', 'a']);
});

it('says that a session waits for its gap, and draws level shards level', async () => {
  const dev = await serving(startDev({ ...JOB, window: { type: 'session', gap: '1m' } }, { flags: ['--shards', '2'] }));
  await dev.post([at(1, { k: 'a' }), at(40, { k: 'b' }), at(40.2, { k: 'b' })]);
  const page = await open(dev.url);
  await poll(() => page.locator('#progress').textContent()).toContain('the slowest shard is 1m past its end');
  const widths = await page.locator('.track i').evaluateAll((bars) => bars.map((bar) => bar.clientWidth));
  expect(widths).toHaveLength(2);
  expect(Math.abs(widths[0] - widths[1])).toBeLessThan(3);
});

it('follows a job from no events, through 100,000 keys and a wrong edit, to its end', async () => {
  const job = { ...JOB, aggregate: undefined };
  const dev = await serving(startDev(job));
  const page = await open(dev.url);
  await page.getByText(`${dev.url}/events`).waitFor();
  await expectToFit(page, 'empty');

  await dev.post([
    ...Array.from({ length: 100_000 }, (_, i) => at(1, { k: `user${i}` })),
    at(2, { k: 'user5' }),
    at(70, { k: 'user5' }),
  ]);
  await page.getByText('1–8 of 100,000 keys').waitFor();
  expect((await keysOn(page))[0]).toBe('user5');
  expect(await page.locator('*').count()).toBeLessThan(1_000);
  await expectToFit(page, 'many-keys');
  await page.getByLabel('Find a key').fill('user99999');
  await poll(() => keysOn(page)).toEqual(['user99999']);

  dev.write('job.json', JSON.stringify({ ...job, windw: 1 }));
  await poll(() => page.getByRole('alert').textContent()).toMatch(/cannot start.*windw/);
  await expectToFit(page, 'wrong-job');
  await dev.stop();
  await poll(() => page.getByRole('alert').textContent()).toContain('out of date');
});
