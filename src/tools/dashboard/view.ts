import type { DropReason } from '../../core/model/result.js';
import type { Counts } from '../../core/shard/counts.js';

/** What the page asks for. It is private to the page, and may change in any release. */
export interface ViewQuery {
  /** An aggregate's name, or empty for `count`. By default the bars show what the job ranks by, or else `count`. */
  readonly measure?: string | undefined;
  /** Keeps the keys that contain this text. */
  readonly search?: string | undefined;
  /** The `id` of the key whose results the table lists. */
  readonly key?: string | undefined;
  /** How many keys to pass over. */
  readonly offset: number;
  /** How many columns fit. */
  readonly columns: number;
  /** The `atMs` of the last column to show. Default: the newest. */
  readonly untilMs?: number | undefined;
}

/** All that the page shows. Its size does not grow with the job's keys, windows or shards. */
export interface DashboardView {
  readonly mode: 'dev' | 'deployed';
  /** The job's file, or its tables. */
  readonly source: string;
  readonly problem?: { readonly title: string; readonly detail: string } | undefined;
  readonly job?: JobView | undefined;
}

export interface JobView {
  readonly name: string;
  /** The options that explain the page, a phrase each. */
  readonly settings: readonly string[];
  readonly counts: Counts;
  /** What the job is busy with. */
  readonly activity?: string | undefined;
  readonly warnings: readonly string[];
  readonly results: ResultsView;
  readonly progress: ProgressView;
  readonly lateness: LatenessView;
  readonly drops: readonly DropGroup[];
}

/** A number, or anything else as short text. */
export type ShownValue = number | string | null;

/** `open` is not published: it is what the window holds so far. `revisable` is published, and not final. */
export type ResultState = 'final' | 'revisable' | 'open' | 'retracted';

export interface ShownResult {
  /** Tells keys apart, where `label` may not. */
  readonly keyId: string;
  /** `null` for no key. */
  readonly label: string | null;
  readonly startMs: number;
  readonly endMs: number;
  readonly count: number;
  /** In the order of `ResultsView.aggregates`. */
  readonly values: readonly ShownValue[];
  readonly state: ResultState;
  readonly timing: string;
  readonly revision: number;
  readonly partial: boolean;
  readonly rank: number | undefined;
}

/** The windows that end in a stretch of time up to `atMs`. `null` stands for a long stretch with no result. */
export type TimeColumn = { readonly atMs: number } | null;

export interface Bar {
  readonly value: ShownValue;
  readonly state: ResultState;
  readonly partial: boolean;
  readonly startMs: number;
  readonly endMs: number;
}

export interface KeySeries {
  readonly keyId: string;
  readonly label: string | null;
  /** One for each column. */
  readonly bars: readonly (Bar | null)[];
}

export interface ResultsView {
  readonly keyed: boolean;
  readonly aggregates: readonly string[];
  /** The aggregate that the bars show, or `null` for `count`. */
  readonly measure: string | null;
  readonly columns: readonly TimeColumn[];
  /** The `untilMs` that shows the columns before these, and those after. */
  readonly earlierMs: number | undefined;
  readonly laterMs: number | undefined;
  /** How many keys match and have a result in these columns. */
  readonly keys: number;
  readonly offset: number;
  readonly pageSize: number;
  readonly series: readonly KeySeries[];
  /** The key that `table` is about, if it is about one. */
  readonly selected: string | undefined;
  readonly table: readonly ShownResult[];
  /** Why this may not be everything. */
  readonly notes: readonly string[];
}

export interface ShownShard {
  readonly shard: string;
  readonly state: string;
  readonly watermarkMs: number | null;
  readonly holds: boolean;
}

export interface ProgressView {
  readonly ended: boolean;
  readonly watermarkMs: number | null;
  /** How far the watermark must be past a window's shown end for its result: a session's gap, and any wait for late events. */
  readonly waitMs: number;
  /** The next window to be published, where windows have fixed bounds: its end, and what makes it due. */
  readonly next: { readonly endMs: number; readonly watermarkMs: number; readonly eventMs: number } | undefined;
  readonly heldBy: { readonly shard: string; readonly reason: string } | null;
  readonly resultsOwed: boolean;
  /** The holder, then the failing shards, then the slowest. */
  readonly shards: readonly ShownShard[];
  readonly moreShards: number;
}

export interface LatenessView {
  /** Each holds the events that were more than the one before, and at most `upToMs`, behind. The last has no bound. */
  readonly buckets: readonly { readonly upToMs: number | null; readonly events: number }[];
  readonly sinceMs: number | undefined;
  readonly outOfOrdernessMs: number;
  readonly allowedLatenessMs: number;
}

export interface ShownDrop {
  readonly reason: DropReason;
  readonly atMs: number;
  readonly shard: string;
  readonly detail: string;
  /** The start of the event. A deployed job does not store it. */
  readonly event?: string | undefined;
}

export interface DropGroup {
  readonly reason: string;
  readonly count: number;
  /** Newest first. */
  readonly samples: readonly ShownDrop[];
}
