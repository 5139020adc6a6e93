import { printableJson } from '../../base/json.js';
import type { Result } from '../../core/model/result.js';
import { BACKSLASH, QUOTE } from '../../core/payload/ascii.js';

const USUAL_LINE_BYTES = 288;
const MAX_INT32 = 2 ** 31 - 1;
const MAX_SHORT_NUMBER_LENGTH = 11;
const [POINT, ZERO] = [0x2e, 0x30];

/**
 * What `jsonLines` gives for results, as bytes. With many keys this is most of a job's work, so it builds no strings, and
 * copies what neighbouring results share from the line before.
 */
export function resultLines(results: readonly Result[]): Buffer {
  const out = new JsonBytes(results.length * USUAL_LINE_BYTES);
  const [beforeKey, beforeCount, beforeId] = [new Span(), new Span(), new Span()];
  let previous: Result | undefined;
  for (const result of results) {
    const { job, windowStart, windowEnd, timing, final, revision } = result;
    if (job === previous?.job) out.repeat(beforeKey);
    else out.open(beforeKey).ascii('{"job":').value(job).ascii(',"key":').close(beforeKey);
    out.value(result.key);
    if (windowStart === previous?.windowStart && windowEnd === previous.windowEnd) out.repeat(beforeCount);
    else {
      out.open(beforeCount).ascii(',"windowStart":').value(windowStart).ascii(',"windowEnd":').value(windowEnd);
      out.ascii(',"count":').close(beforeCount);
    }
    out.value(result.count).ascii(',"values":').members(result.values);
    if (timing === previous?.timing && final === previous.final && revision === previous.revision) out.repeat(beforeId);
    else {
      out.open(beforeId).ascii(',"timing":').value(timing).ascii(`,"final":${final},"revision":${revision},"id":`);
      out.close(beforeId);
    }
    out.value(result.id);
    if (result.rank) out.ascii(',"rank":').value(result.rank);
    if (result.retracted) out.ascii(',"retracted":true');
    if (result.partial) out.ascii(',"partial":true');
    out.ascii('}\n');
    previous = result;
  }
  return out.written();
}

/** Bytes that have been written, and may be written again. */
class Span {
  from = 0;
  to = 0;
}

/** Writes what `printableJson` gives, without a call of it for plain text and numbers. */
class JsonBytes {
  #bytes: Buffer;
  #at = 0;

  constructor(capacity: number) {
    this.#bytes = Buffer.allocUnsafe(capacity);
  }

  written(): Buffer {
    return this.#bytes.subarray(0, this.#at);
  }

  open(span: Span): this {
    span.from = this.#at;
    return this;
  }

  close(span: Span): void {
    span.to = this.#at;
  }

  repeat({ from, to }: Span): void {
    this.#withRoom(to - from).copyWithin(this.#at, from, to);
    this.#at += to - from;
  }

  ascii(text: string): this {
    const bytes = this.#withRoom(text.length);
    const at = this.#at;
    for (let i = 0; i < text.length; i++) bytes[at + i] = text.charCodeAt(i);
    this.#at = at + text.length;
    return this;
  }

  value(value: unknown): this {
    if (Number.isFinite(value)) return this.#number(value as number);
    if (typeof value === 'string' && this.#plainText(value)) return this;
    const text = printableJson(value);
    const length = this.#withRoom(text.length * 3).write(text, this.#at);
    this.#at += length;
    return this;
  }

  members(values: Result['values']): void {
    const start = this.#at;
    for (const name in values) {
      // A sink before this one may have left anything here, and only the whole object gets JSON's rules for that.
      if (values[name] !== null && typeof values[name] !== 'number') {
        this.#at = start;
        this.value(values);
        return;
      }
      this.ascii(this.#at === start ? '{' : ',');
      this.value(name).ascii(':').value(values[name]);
    }
    this.ascii(this.#at === start ? '{}' : '}');
  }

  /** Counts and most amounts have at most two places, and then their digits need no search for the shortest text. */
  #number(value: number): this {
    const hundredths = Math.round(value * 100);
    if (!(hundredths >= 0 && hundredths <= MAX_INT32 && hundredths / 100 === value)) return this.ascii(`${value}`);
    const bytes = this.#withRoom(MAX_SHORT_NUMBER_LENGTH);
    const [whole, places] = [(hundredths / 100) | 0, (hundredths | 0) % 100];
    let end = this.#at + 1;
    for (let rest = whole; rest >= 10; rest = (rest / 10) | 0) end++;
    for (let at = end - 1, rest = whole; at >= this.#at; at--, rest = (rest / 10) | 0) bytes[at] = ZERO + (rest % 10);
    if (places > 0) {
      bytes[end++] = POINT;
      bytes[end++] = ZERO + ((places / 10) | 0);
      if (places % 10 > 0) bytes[end++] = ZERO + (places % 10);
    }
    this.#at = end;
    return this;
  }

  /** Writes nothing, and returns false, unless the text is printable ASCII that needs no escape. */
  #plainText(text: string): boolean {
    const bytes = this.#withRoom(text.length + 2);
    const at = this.#at + 1;
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      if (code < 0x20 || code > 0x7e || code === QUOTE || code === BACKSLASH) return false;
      bytes[at + i] = code;
    }
    bytes[at - 1] = bytes[at + text.length] = QUOTE;
    this.#at = at + text.length + 1;
    return true;
  }

  #withRoom(length: number): Buffer {
    if (this.#at + length > this.#bytes.length) {
      const larger = Buffer.allocUnsafe(2 * (this.#at + length));
      this.#bytes.copy(larger, 0, 0, this.#at);
      this.#bytes = larger;
    }
    return this.#bytes;
  }
}
