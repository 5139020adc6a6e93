export const TAB = 0x09;
export const LF = 0x0a;
export const CR = 0x0d;
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const COMMA = 0x2c;
export const COLON = 0x3a;
export const OPEN_ARRAY = 0x5b;
export const BACKSLASH = 0x5c;
export const CLOSE_ARRAY = 0x5d;
export const OPEN_OBJECT = 0x7b;
export const CLOSE_OBJECT = 0x7d;

export function isSpace(byte: number | undefined): boolean {
  return byte === SPACE || byte === LF || byte === CR || byte === TAB;
}

/** The offset of the first byte from `at` on that is not JSON white space, or the length. */
export function skipSpace(bytes: Uint8Array, at: number): number {
  let i = at;
  while (i < bytes.length && isSpace(bytes[i])) i++;
  return i;
}

/** By byte: whether it may follow a backslash alone, and whether it is a hex digit. */
const [IS_ESCAPE, IS_HEX] = ['"\\/bfnrt', '0123456789abcdefABCDEF'].map((chars) =>
  Uint8Array.from({ length: 256 }, (_, byte) => Number(chars.includes(String.fromCharCode(byte)))),
) as [Uint8Array, Uint8Array];

/** The length of the escape that a backslash at this offset starts, or 0 if JSON has no such escape. */
export function escapeLength(bytes: Uint8Array, at: number): number {
  if (IS_ESCAPE[bytes[at + 1] ?? 0]) return 2;
  if (bytes[at + 1] !== 0x75) return 0;
  for (let digit = 2; digit < 6; digit++) if (!IS_HEX[bytes[at + digit] ?? 0]) return 0;
  return 6;
}

/** RFC 7464 puts this before each JSON text. */
export const RECORD_SEPARATOR = 0x1e;

/** Whether a backslash before this byte stands for a line break. A delimiter is often escaped once too often. */
export function isEscapedBreak(byte: number | undefined): boolean {
  return byte === 0x6e || byte === 0x72;
}

/** As `skipSpace`, and past whatever else producers put between values: a literal `\n`, or a byte-order mark. */
export function skipSeparators(bytes: Uint8Array, from: number): number {
  for (let at = skipSpace(bytes, from); ; at = skipSpace(bytes, at)) {
    if (at >= bytes.length) return at;
    if (bytes[at] === RECORD_SEPARATOR) at++;
    else if (bytes[at] === BACKSLASH && isEscapedBreak(bytes[at + 1])) at += 2;
    else if (bytes[at] === 0xef && bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf) at += 3;
    else return at;
  }
}

/** The bytes between two offsets, without the white space at their end. */
export function trimmed(bytes: Buffer, start: number, end: number): Buffer {
  let last = end;
  while (last > start && isSpace(bytes[last - 1])) last--;
  return bytes.subarray(start, last);
}
