import { createHash } from 'node:crypto';
import { MAX_GZIP_RATIO, peekGzip } from './gzip.js';
import { MAX_EVENTS_PER_RECORD, MAX_UNPACKED_BYTES } from './limits.js';
import { hasKplMagic, wrappingOf } from './wrapping.js';

export { hasKplMagic };

const MAGIC_BYTES = 4;
const DIGEST_BYTES = 16;

/** Protobuf field numbers: `AggregatedRecord.records`, and `Record.data` within it. */
const RECORDS_FIELD = 3;
const DATA_FIELD = 3;
/** `AggregatedRecord.partition_key_table`, and `Record.partition_key_index`. */
const KEYS_FIELD = 1;
const KEY_INDEX_FIELD = 1;

const VARINT = 0;
const FIXED_64 = 1;
const LENGTH_DELIMITED = 2;
const FIXED_32 = 5;
const MAX_VARINT_BYTES = 10;

/**
 * The parts of a record, to be decoded one by one, or `undefined` if it is to be decoded whole. That goes for a plain
 * record, and for an aggregate whose parts could together unpack past the limit, which only the decoder can enforce.
 */
export function deaggregate(data: Buffer): Buffer[] | undefined {
  const parts = kplParts(data);
  if (!parts) return undefined;
  const packed = parts.filter(wrappingOf);
  const packedBytes = packed.reduce((sum, part) => sum + part.length, 0);
  return packedBytes * MAX_GZIP_RATIO <= MAX_UNPACKED_BYTES && packed.every(isGzippedOnce) ? parts : undefined;
}

/** Each further layer could multiply the size again. */
function isGzippedOnce(part: Buffer): boolean {
  const start = wrappingOf(part) === 'gzip' ? peekGzip(part) : undefined;
  return start !== undefined && start.length >= 4 && !wrappingOf(start);
}

/**
 * The parts of a Kinesis Producer Library aggregate, as views of `data`, or `undefined` for a plain record. As in the
 * Kinesis Client Library, a record with a wrong digest is a plain record. So is one with no parts, or too many.
 */
export function kplParts(data: Buffer): Buffer[] | undefined {
  if (!hasKplMagic(data) || data.length <= MAGIC_BYTES + DIGEST_BYTES) return undefined;
  const message = data.subarray(MAGIC_BYTES, -DIGEST_BYTES);
  if (!createHash('md5').update(message).digest().equals(data.subarray(-DIGEST_BYTES))) return undefined;
  const parts = valuesOf(message, RECORDS_FIELD)?.map((record) => valuesOf(record, DATA_FIELD)?.at(-1));
  return parts?.length && parts.every((part) => part !== undefined) ? parts : undefined;
}

export interface KeyedPart {
  /** A view of its record's memory. */
  readonly data: Buffer;
  readonly partitionKey: string | undefined;
}

/** Each part with the key that the producer gave it. The record's own key is only the one that chose the shard. */
export function kplKeyedParts(data: Buffer): KeyedPart[] | undefined {
  const parts = kplParts(data);
  if (!parts) return undefined;
  const message = data.subarray(MAGIC_BYTES, -DIGEST_BYTES);
  const keys = valuesOf(message, KEYS_FIELD)?.map(String);
  const records = valuesOf(message, RECORDS_FIELD);
  return parts.map((part, i) => {
    const varint = valuesOf(records?.[i] as Buffer, KEY_INDEX_FIELD, VARINT)?.at(-1);
    const index = varint?.reduceRight((value, byte) => value * 128 + (byte & 0x7f), 0);
    return { data: part, partitionKey: keys?.[index ?? 0] };
  });
}

/** The bytes of each value of one field of a protobuf message, or `undefined` if the message is malformed. */
function valuesOf(message: Buffer, field: number, wantedType = LENGTH_DELIMITED): Buffer[] | undefined {
  const values: Buffer[] = [];
  let at = 0;
  // A malformed number is infinite, which fails every check below.
  const varint = (): number => {
    let value = 0;
    for (let i = 0; i < MAX_VARINT_BYTES && at < message.length; i++) {
      const byte = message[at++] as number;
      value += (byte & 0x7f) * 128 ** i;
      if (byte < 0x80) return value;
    }
    return Number.POSITIVE_INFINITY;
  };
  while (at < message.length) {
    const tag = varint();
    const wireType = tag % 8;
    let start = at;
    if (wireType === LENGTH_DELIMITED) {
      const length = varint();
      start = at;
      at += length;
    } else if (wireType === FIXED_64) at += 8;
    else if (wireType === FIXED_32) at += 4;
    else if (wireType !== VARINT || !Number.isFinite(varint())) return undefined;
    if (tag === field * 8 + wantedType && values.push(message.subarray(start, at)) > MAX_EVENTS_PER_RECORD)
      return undefined;
  }
  return at === message.length ? values : undefined;
}
