import type { Json } from '../../base/json.js';
import { compare } from '../expression/values.js';
import type { ResultKey } from '../model/result.js';
import type { InputOf, SpecOf, Stage } from '../options/option.js';
import { objectWith, option, optionTexts, resolveOptions } from '../options/option.js';
import { flag, oneOf, options, range, text } from '../options/shape.js';
import { choices, validationError } from '../options/validation-error.js';
import type { EmitSpec } from '../window/emit-options.js';
import type { WindowSpec } from '../window/options.js';
import type { ResultNames, ResultRow } from './having.js';
import { fieldPaths } from './key.js';

/** A group's ranking is one row of the state. */
const MAX_LIMIT = 10_000;

const RANKED_WINDOWS = ['fixed', 'hopping', 'cumulating', 'calendar'];

const OPTIONS = {
  /** What to rank by: `count`, or an aggregate's name. */
  by: option(text("use count or an aggregate's name"), { required: true }),
  /** How many keys to keep of each window, from 1 to 10,000. */
  limit: option(range('integer', 1, MAX_LIMIT), { required: true }),
  /** `asc` keeps the lowest. Null comes last in either order. */
  order: option(oneOf('desc', 'asc'), { default: 'desc' }),
  /** Equal values share a rank and are all kept, as with SQL's `RANK`. Otherwise a tie goes by key. */
  ties: option(flag(), { default: false }),
  /** One or more of the key's paths. Each group of them has a ranking of its own. */
  per: option(fieldPaths("use one of the key's paths, or a list of them")),
};

export type TopOptions = InputOf<typeof OPTIONS>;
export type TopSpec = SpecOf<typeof OPTIONS>;

/** What decides a rank: the value, and unless ties are kept the key's parts. */
export type Score = readonly Json[];

export interface Top {
  /** `count`, or an aggregate's name. */
  readonly by: string;
  readonly limit: number;
  /** The same text for the keys that are ranked together; `null` without `per`. */
  groupOf(key: ResultKey): string | null;
  scoreOf(candidate: ResultRow): Score;
  /** Negative if `a` ranks first. */
  compare(a: Score, b: Score): number;
}

export function resolveTop(given: TopOptions | undefined, window: WindowSpec, emit: EmitSpec): TopSpec | undefined {
  if (!given) return undefined;
  if (!RANKED_WINDOWS.includes(window.type)) {
    throw validationError(
      'top',
      given,
      `keys do not share their ${window.type} windows; use window.type ${choices(RANKED_WINDOWS)}`,
    );
  }
  const misfit = emit.earlyMs !== undefined ? 'emit.early' : emit.mode === 'discarding' && 'emit.mode';
  if (misfit) throw validationError('top', given, `a ranking has only final results; remove ${misfit}`);
  return resolveOptions(OPTIONS, given);
}

export function createTop(
  { by, limit, order, ties, per }: TopSpec,
  { aggregates, keyPaths, resultKey }: ResultNames,
): Top {
  const isAggregate = aggregates.includes(by);
  if (!isAggregate && by !== 'count') throw validationError('top.by', by, `use ${choices(['count', ...aggregates])}`);
  const places = [per ?? []].flat().map((path) => keyPaths.indexOf(path));
  if (places.includes(-1)) {
    const allowed =
      keyPaths.length > 0
        ? `use ${choices(keyPaths)}, from the job's key`
        : 'the job needs a key that is a list of paths';
    throw validationError('top.per', per, allowed);
  }
  const sign = order === 'asc' ? 1 : -1;
  return {
    by,
    limit,
    groupOf(key) {
      if (places.length === 0) return null;
      const parts = [key].flat();
      return JSON.stringify(places.map((place) => parts[place] ?? null));
    },
    scoreOf({ key, count, values }) {
      const value = isAggregate ? comparable(values[by] ?? null) : count;
      return ties ? [value] : [value, ...[resultKey(key)].flat()];
    },
    compare(a, b) {
      let order = 0;
      for (let i = 0; order === 0 && i < Math.max(a.length, b.length); i++) {
        order = nullsLast(a[i] ?? null, b[i] ?? null, i === 0 ? sign : 1);
      }
      return order || a.length - b.length;
    },
  };
}

/** A number, text or null, which survive the state as they are. */
function comparable(value: Json): Json {
  if (typeof value === 'number') return Math.max(-Number.MAX_VALUE, Math.min(value, Number.MAX_VALUE));
  return value === null || typeof value === 'string' ? value : JSON.stringify(value);
}

/** Numbers are lower than text. */
function nullsLast(a: Json, b: Json, sign: number): number {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  return sign * (typeof a === typeof b ? compare(a, b) : typeof a === 'number' ? -1 : 1);
}

export const topStage: Stage<TopSpec | undefined> = {
  shape: options(OPTIONS),
  relations: [
    { not: objectWith({ top: true, window: objectWith({ type: { not: { enum: RANKED_WINDOWS } } }) }) },
    { not: objectWith({ top: true, emit: objectWith({ early: true }) }) },
    { not: objectWith({ top: true, emit: objectWith({ mode: { const: 'discarding' } }) }) },
  ],
  fingerprint: (spec) => (spec ? optionTexts('top.', OPTIONS, spec) : {}),
};
