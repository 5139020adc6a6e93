import { isUtf8 } from 'node:buffer';
import { escapeLength, skipSpace } from './ascii.js';
import { MAX_DEPTH } from './limits.js';
import type { Step } from './path.js';

/** A place in an event that the job reads or passes through, with the span of the value last seen there. */
export class Place {
  /** -1 when the event has no such value. */
  start = -1;
  end = -1;
  readonly children: Place[] = [];
  readonly key: Uint8Array;

  constructor(readonly step: Step) {
    this.key = Buffer.from(String(step));
  }

  /** The place at the end of a route, made if need be. */
  reach(route: readonly Step[]): Place {
    return route.reduce<Place>((parent, step) => {
      const child = parent.child(step) ?? new Place(step);
      if (!parent.children.includes(child)) parent.children.push(child);
      return child;
    }, this);
  }

  child(step: Step): Place | undefined {
    return this.children.find((child) => child.step === step);
  }

  forget(): void {
    if (this.start < 0) return;
    this.start = -1;
    for (const child of this.children) child.forget();
  }
}

export const FAILED = -1;

/** Python's `NaN` and `Infinity`, and the `nan`, `inf` and `+Inf` of C and Go. */
const NON_FINITE = /^[+-]?(?:nan|inf(?:inity)?)(?![a-z])/i;

/**
 * Checks one JSON value in a single pass, and notes where the wanted places lie without building anything. It accepts
 * what `JSON.parse` accepts, if that is valid UTF-8 within `MAX_DEPTH`, and also `NaN` and `Infinity`. Of two equal
 * keys the last counts.
 * Each method takes the offset of a value's first byte, and gives the offset after its last, or `FAILED`.
 */
export class JsonScanner {
  readonly root = new Place('');
  /** Why and where the last scan failed. */
  fault: 'syntax' | 'depth' | 'encoding' = 'syntax';
  faultAt = 0;
  #hasHighBytes = false;
  #hasEscapes = false;

  scan(bytes: Buffer, start: number): number {
    this.#hasHighBytes = false;
    const end = this.#capture(bytes, start, this.root, 0);
    if (end === FAILED || !this.#hasHighBytes || isUtf8(bytes.subarray(start, end))) return end;
    return this.#fail(end, 'encoding');
  }

  #fail(at: number, fault: JsonScanner['fault'] = 'syntax'): number {
    this.fault = fault;
    this.faultAt = at;
    return FAILED;
  }

  #capture(bytes: Buffer, start: number, place: Place | undefined, depth: number): number {
    if (place === undefined) return this.#value(bytes, start, undefined, depth);
    place.forget();
    place.start = start;
    place.end = this.#value(bytes, start, place, depth);
    return place.end;
  }

  #value(bytes: Buffer, start: number, place: Place | undefined, depth: number): number {
    switch (bytes[start]) {
      case 0x22:
        return this.#string(bytes, start);
      case 0x7b:
        return depth < MAX_DEPTH ? this.#object(bytes, start, place, depth + 1) : this.#fail(start, 'depth');
      case 0x5b:
        return depth < MAX_DEPTH ? this.#array(bytes, start, place, depth + 1) : this.#fail(start, 'depth');
      case 0x74:
        return this.#word(bytes, start, 'true');
      case 0x66:
        return this.#word(bytes, start, 'false');
      case 0x6e:
        return bytes[start + 1] === 0x75 ? this.#word(bytes, start, 'null') : this.#nonFinite(bytes, start);
      default: {
        const end = this.#number(bytes, start);
        return end === FAILED && this.faultAt <= start + 1 ? this.#nonFinite(bytes, start) : end;
      }
    }
  }

  #nonFinite(bytes: Buffer, start: number): number {
    const word = NON_FINITE.exec(bytes.toString('latin1', start, start + 10));
    return word ? start + word[0].length : this.#fail(bytes[start] === 0x2d ? start + 1 : start);
  }

  #object(bytes: Buffer, start: number, place: Place | undefined, depth: number): number {
    let at = skipSpace(bytes, start + 1);
    if (bytes[at] === 0x7d) return at + 1;
    for (;;) {
      if (bytes[at] !== 0x22) return this.#fail(at);
      this.#hasEscapes = false;
      const keyEnd = this.#string(bytes, at);
      if (keyEnd === FAILED) return FAILED;
      const child = place && this.#childAt(bytes, at, keyEnd, place);
      at = skipSpace(bytes, keyEnd);
      if (bytes[at] !== 0x3a) return this.#fail(at);
      at = this.#capture(bytes, skipSpace(bytes, at + 1), child, depth);
      if (at === FAILED) return FAILED;
      at = skipSpace(bytes, at);
      if (bytes[at] !== 0x2c) return bytes[at] === 0x7d ? at + 1 : this.#fail(at);
      at = skipSpace(bytes, at + 1);
    }
  }

  #childAt(bytes: Buffer, start: number, end: number, place: Place): Place | undefined {
    if (this.#hasEscapes) return place.child(JSON.parse(bytes.toString('utf8', start, end)));
    const length = end - start - 2;
    for (const child of place.children) {
      if (child.key.length !== length || typeof child.step !== 'string') continue;
      let i = 0;
      while (i < length && child.key[i] === bytes[start + 1 + i]) i++;
      if (i === length) return child;
    }
    return undefined;
  }

  #array(bytes: Buffer, start: number, place: Place | undefined, depth: number): number {
    let at = skipSpace(bytes, start + 1);
    if (bytes[at] === 0x5d) return at + 1;
    for (let index = 0; ; index++) {
      at = this.#capture(bytes, at, place?.child(index), depth);
      if (at === FAILED) return FAILED;
      at = skipSpace(bytes, at);
      if (bytes[at] !== 0x2c) return bytes[at] === 0x5d ? at + 1 : this.#fail(at);
      at = skipSpace(bytes, at + 1);
    }
  }

  #string(bytes: Buffer, start: number): number {
    for (let at = start + 1; at < bytes.length; at++) {
      const byte = bytes[at] as number;
      if (byte === 0x22) return at + 1;
      if (byte === 0x5c) {
        if (escapeLength(bytes, at) === 0) return this.#fail(at);
        this.#hasEscapes = true;
        at++;
      } else if (byte < 0x20) return this.#fail(at);
      else if (byte > 0x7f) this.#hasHighBytes = true;
    }
    return this.#fail(bytes.length);
  }

  #word(bytes: Buffer, start: number, word: string): number {
    for (let i = 1; i < word.length; i++) if (bytes[start + i] !== word.charCodeAt(i)) return this.#fail(start + i);
    return start + word.length;
  }

  #number(bytes: Buffer, start: number): number {
    let at = bytes[start] === 0x2d ? start + 1 : start;
    at = bytes[at] === 0x30 ? at + 1 : this.#digits(bytes, at);
    if (at !== FAILED && bytes[at] === 0x2e) at = this.#digits(bytes, at + 1);
    if (at === FAILED || (bytes[at] !== 0x65 && bytes[at] !== 0x45)) return at;
    return this.#digits(bytes, bytes[at + 1] === 0x2b || bytes[at + 1] === 0x2d ? at + 2 : at + 1);
  }

  #digits(bytes: Buffer, start: number): number {
    let at = start;
    while (at < bytes.length && (bytes[at] as number) >= 0x30 && (bytes[at] as number) <= 0x39) at++;
    return at > start ? at : this.#fail(at);
  }
}
