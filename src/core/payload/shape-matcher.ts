import { isUtf8 } from 'node:buffer';
import { BACKSLASH, escapeLength, QUOTE } from './ascii.js';

export const NO_MATCH = -1;
export const MAX_SHAPED_BYTES = 4096;

/**
 * The payload being matched, then a zero byte, which ends every run and is in no literal. So nothing here compares an
 * offset with the payload's length. A literal that starts before the zero ends within the buffer.
 */
const bytes = new Uint8Array(2 * MAX_SHAPED_BYTES + 8);
const view = new DataView(bytes.buffer);

/** Bytes that must come next. */
export interface Literal {
  readonly length: number;
  /** Eight bytes to a float, the last overlapping the one before; or one to a number, if there are fewer than eight. */
  readonly pieces: readonly number[];
}

/** One value of a shape, and where it lay in the payload last matched. */
export interface Hole {
  /** The keys and punctuation since the value before. It holds the quotes of strings. */
  readonly before: Literal;
  readonly kind: 'text' | 'number' | 'word';
  start: number;
  end: number;
}

/** JSON text has no zero byte, so no piece is a zero, and equal floats are equal bytes. */
export function literalOf(latin1: string): Literal {
  const text = Buffer.from(latin1, 'latin1');
  const { length } = text;
  if (length < 8) return { length, pieces: [...text] };
  const pieceAt = (_: unknown, i: number): number => text.readDoubleLE(Math.min(i * 8, length - 8));
  return { length, pieces: Array.from({ length: Math.ceil(length / 8) }, pieceAt) };
}

const WORDS = ['true', 'false', 'null'].map(literalOf);

let hasHighBytes = false;

/** Takes a payload of at most `MAX_SHAPED_BYTES`, for any number of matches. */
export function loadPayload(payload: Uint8Array): void {
  bytes.set(payload);
  bytes[payload.length] = 0;
  hasHighBytes = false;
}

/** Fills in the holes from the loaded payload, and gives the offset after `last` or `NO_MATCH`. */
export function matchShape(holes: readonly Hole[], last: Literal): number {
  let at = 0;
  for (let i = 0; i < holes.length; i++) {
    const hole = holes[i] as Hole;
    at = literalEnd(hole.before, at);
    if (at === NO_MATCH) return NO_MATCH;
    if (hole.kind === 'text') {
      hole.start = at - 1;
      at = plainTextEnd(at);
      if (bytes[at] !== QUOTE) at = textEnd(at);
      if (at === NO_MATCH) return NO_MATCH;
      hole.end = at + 1;
    } else {
      hole.start = at;
      at = hole.kind === 'number' ? numberEnd(at) : wordEnd(at);
      if (at === NO_MATCH) return NO_MATCH;
      hole.end = at;
    }
  }
  at = literalEnd(last, at);
  return hasHighBytes && at !== NO_MATCH && !isUtf8(bytes.subarray(0, at)) ? NO_MATCH : at;
}

function literalEnd({ length, pieces }: Literal, start: number): number {
  if (length < 8) {
    for (let i = 0; i < length; i++) if (bytes[start + i] !== pieces[i]) return NO_MATCH;
    return start + length;
  }
  const last = pieces.length - 1;
  for (let i = 0; i < last; i++) if (view.getFloat64(start + i * 8, true) !== pieces[i]) return NO_MATCH;
  return view.getFloat64(start + length - 8, true) === pieces[last] ? start + length : NO_MATCH;
}

/** The offset of the closing quote, from within a string that has escapes or bytes outside ASCII. */
function textEnd(start: number): number {
  for (let at = start; ; at = plainTextEnd(at)) {
    const byte = bytes[at] as number;
    if (byte === QUOTE) return at;
    if (byte > 0x7f) {
      hasHighBytes = true;
      while ((bytes[at] as number) > 0x7f) at++;
    } else if (byte !== BACKSLASH) return NO_MATCH;
    else {
      const length = escapeLength(bytes, at);
      if (length === 0) return NO_MATCH;
      at += length;
    }
  }
}

/** The offset of the first quote, backslash, control character or byte outside ASCII. It reads four bytes at a time. */
function plainTextEnd(start: number): number {
  for (let at = start; ; at += 4) {
    const stops = textStops(view.getInt32(at, true));
    if (stops !== 0) return at + ((31 - Math.clz32(stops & -stops)) >> 3);
  }
}

/**
 * Of four bytes, lowest first, sets the top bit of one that is, term by term: not ASCII, below a space, a quote, a
 * backslash. A borrow can also set it in later bytes, but never in one before the first of these.
 */
export function textStops(word: number): number {
  return (
    (word | (word - 0x20202020) | ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101)) & 0x80808080
  );
}

function numberEnd(start: number): number {
  let at = bytes[start] === 0x2d ? start + 1 : start;
  at = bytes[at] === 0x30 ? at + 1 : digitsEnd(at);
  if (at !== NO_MATCH && bytes[at] === 0x2e) at = digitsEnd(at + 1);
  if (at === NO_MATCH || (bytes[at] !== 0x65 && bytes[at] !== 0x45)) return at;
  return digitsEnd(bytes[at + 1] === 0x2b || bytes[at + 1] === 0x2d ? at + 2 : at + 1);
}

function digitsEnd(start: number): number {
  let at = start;
  while (((bytes[at] as number) - 0x30) >>> 0 <= 9) at++;
  return at > start ? at : NO_MATCH;
}

function wordEnd(start: number): number {
  for (const word of WORDS) if (literalEnd(word, start) !== NO_MATCH) return start + word.length;
  return NO_MATCH;
}
