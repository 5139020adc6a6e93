import type { Aggregator } from './aggregator.js';
import { ExactSum, roundingError, type SavedSum } from './exact-sum.js';
import type { Input } from './input.js';

/** `null` without values, and a plain number for as long as one holds the sum exactly, as it does for integers. */
type Sum = null | number | ExactSum;

class Total extends ExactSum {
  /** The number of values. */
  count = 0;
}

/** The exact sum, rounded once. A sum beyond ±1.8e308 is `null`, because JSON has no infinity. */
export function sum(input: Input): Aggregator<Sum> {
  return {
    name: input.aggregate,
    create: () => null,
    add(total, event, context) {
      const value = input.number(event, context);
      return Number.isNaN(value) ? total : plus(total, value);
    },
    merge(into, from) {
      if (from === null) return into;
      if (typeof from === 'number') return plus(into, from);
      const merged = into instanceof ExactSum ? into : exactly(into ?? 0);
      merged.merge(from);
      return merged;
    },
    result(total) {
      const rounded = total instanceof ExactSum ? total.rounded() : total;
      return Number.isFinite(rounded) ? rounded : null;
    },
    save: (total) => (total instanceof ExactSum ? total.save() : total),
    load(saved) {
      if (saved === null || typeof saved === 'number') return saved;
      const total = new ExactSum();
      total.load(saved as SavedSum);
      return total;
    },
  };
}

export function avg(input: Input): Aggregator<Total> {
  return {
    name: input.aggregate,
    create: () => new Total(),
    add(total, event, context) {
      const value = input.number(event, context);
      if (Number.isNaN(value)) return total;
      total.add(value);
      total.count++;
      return total;
    },
    merge(into, from) {
      into.merge(from);
      into.count += from.count;
      return into;
    },
    result: (total) => (total.count > 0 ? total.mean(total.count) : null),
    save: (total) => [total.count, total.save()],
    load(saved) {
      const [count, sum] = saved as [number, SavedSum];
      const total = new Total();
      total.count = count;
      total.load(sum);
      return total;
    },
  };
}

function plus(total: Sum, value: number): Sum {
  if (total === null) return value;
  if (typeof total === 'number' && roundingError(total, value, total + value) === 0) return total + value;
  const exact = typeof total === 'number' ? exactly(total) : total;
  exact.add(value);
  return exact;
}

function exactly(value: number): ExactSum {
  const total = new ExactSum();
  total.add(value);
  return total;
}
