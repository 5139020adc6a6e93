import type { SourceRecord } from '../model/record.js';
import { kplKeyedParts } from '../payload/kpl.js';

/** The last record that a shard has folded. */
export interface Position {
  readonly sequenceNumber: string;
  /** Set if the record came in parts: how many were folded. More may follow. */
  readonly parts?: number | undefined;
  readonly arrivalMs: number;
}

export function positionOf({ sequenceNumber, subSequenceNumber, arrivalMs }: SourceRecord): Position {
  return { sequenceNumber, parts: subSequenceNumber === undefined ? undefined : subSequenceNumber + 1, arrivalMs };
}

/** Compares as integers. Some services pad with zeros. */
export function compareSequenceNumbers(a: string, b: string): number {
  const width = Math.max(a.length, b.length);
  const [x, y] = [a.padStart(width, '0'), b.padStart(width, '0')];
  return x < y ? -1 : Number(x > y);
}

/** The least number above this one, as an exclusive bound that takes the record in. */
export function sequenceNumberAfter(sequenceNumber: string): string {
  return String(BigInt(sequenceNumber) + 1n);
}

/** Those of a shard's records, given in order, that follow the position. An aggregate that it cuts is taken apart. */
export function recordsAfter(
  position: Position | undefined,
  records: readonly SourceRecord[],
): readonly SourceRecord[] {
  if (!position) return records;
  const { sequenceNumber, parts = Infinity } = position;
  for (const [i, record] of records.entries()) {
    const order = compareSequenceNumbers(record.sequenceNumber, sequenceNumber);
    if (order > 0 || (order === 0 && (record.subSequenceNumber ?? -1) >= parts)) return records.slice(i);
    if (order < 0 || record.subSequenceNumber !== undefined || parts === Infinity) continue;
    const rest = (kplKeyedParts(record.data) ?? []).map(({ data, partitionKey = record.partitionKey }, part) => ({
      ...record,
      partitionKey,
      data,
      subSequenceNumber: part,
    }));
    return [...rest.slice(parts), ...records.slice(i + 1)];
  }
  return [];
}

/** Whether one position lies past another. No position lies before all. */
export function isAfter(a: Position | undefined, b: Position | undefined): boolean {
  if (!a || !b) return a !== undefined;
  return (
    (compareSequenceNumbers(a.sequenceNumber, b.sequenceNumber) || (a.parts ?? Infinity) - (b.parts ?? Infinity)) > 0
  );
}
