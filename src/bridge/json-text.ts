import { ARRAY, FALSE, NULL, OBJECT, STRING, TRUE, UNDEFINED, type Writer } from './binary-writer.js';

// QuickJS reads its binary form several times faster than it parses JSON. This turns the one into the other, and
// builds no value on the way. It never has to judge a text: whatever it is not sure of is left to QuickJS.

/** Parsed values are all in the interpreter at once, so these bound what one batch adds to a script's memory. */
const MAX_CHARACTERS = 2 ** 18;
const MAX_VALUES = 2 ** 14 - 1;
const MAX_NESTING = 32;

/** No character grows to more bytes. */
const GROWTH = 9;
const EXACT_DIGITS = 15;
/** QuickJS ignores the last digits of a much longer number, and so may round it the other way. */
const MAX_NUMBER_LENGTH = 30;

const [QUOTE, BACKSLASH, COMMA, COLON, MINUS, ZERO, NINE] = [0x22, 0x5c, 0x2c, 0x3a, 0x2d, 0x30, 0x39];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];
/** Follows each text. JSON has it nowhere, so everything stops at it. */
const END = '\0';

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
// eslint-disable-next-line no-control-regex -- JSON forbids these in strings
const QUOTED = /"(?:[^"\\\0-\x1f]|\\["\\/bfnrt]|\\u[\da-fA-F]{4})*"/y;
const WORDS = [
  ['true', TRUE],
  ['false', FALSE],
  ['null', NULL],
] as const;

/** The batch's characters, which are read far faster from here than from strings. */
const codes = new Uint16Array(MAX_CHARACTERS);

/** Each method reads one thing, writes it, and gives whether it could. */
class Transcoder {
  private at = 0;
  private valuesLeft = MAX_VALUES;
  /** Where the last text had its names, with their quotes, and their atoms. The next text mostly has the same. */
  private readonly names: { start: number; length: number; atom: number }[] = [];
  private field = 0;

  constructor(
    private readonly out: Writer,
    private readonly text: string,
  ) {
    Buffer.from(codes.buffer).write(text, 'utf16le');
  }

  document(start: number, end: number): boolean {
    this.out.reserve(GROWTH * (end - start + 1));
    this.at = start;
    this.field = 0;
    return this.value(0) && this.next() === 0 && this.at === end;
  }

  /** Moves to the next character that is not white space, and gives it. */
  private next(): number {
    for (; ; this.at++) {
      const code = codes[this.at]!;
      if (code > 0x20 || (code !== 0x20 && code !== 0x09 && code !== 0x0a && code !== 0x0d)) return code;
    }
  }

  private match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    return pattern.test(this.text) ? this.text.slice(this.at, (this.at = pattern.lastIndex)) : undefined;
  }

  private value(depth: number): boolean {
    if (--this.valuesLeft < 0) return false;
    const code = this.next();
    if (code === QUOTE) return this.string();
    if (code === MINUS || (code >= ZERO && code <= NINE)) return this.number();
    if (code === OPEN_OBJECT) return this.members(OBJECT, CLOSE_OBJECT, depth + 1);
    if (code === OPEN_ARRAY) return this.members(ARRAY, CLOSE_ARRAY, depth + 1);
    for (const [word, tag] of WORDS) {
      if (!this.text.startsWith(word, this.at)) continue;
      this.at += word.length;
      this.out.unsigned(tag);
      return true;
    }
    return false;
  }

  private members(tag: number, close: number, depth: number): boolean {
    if (depth > MAX_NESTING) return false;
    const { out } = this;
    out.unsigned(tag);
    // The count comes first, and is known last. QuickJS takes it padded to two bytes.
    const countAt = (out.length += 2) - 2;
    let count = 0;
    for (this.at++; this.next() !== close; count++) {
      if (count > 0 && codes[this.at++] !== COMMA) return false;
      if ((tag === OBJECT && !this.name()) || !this.value(depth)) return false;
    }
    this.at++;
    out.bytes[countAt] = (count & 127) | 128;
    out.bytes[countAt + 1] = count >> 7;
    return true;
  }

  private repeats(start: number, length: number): boolean {
    const { at } = this;
    for (let i = 0; i < length; i++) if (codes[at + i] !== codes[start + i]) return false;
    this.at += length;
    return true;
  }

  private name(): boolean {
    const { names, out } = this;
    const field = this.field++;
    this.next();
    let name = names[field];
    if (!name || !this.repeats(name.start, name.length)) {
      const start = this.at;
      const quoted = this.match(QUOTED);
      if (quoted === undefined) return false;
      const atom = out.atom(quoted.includes('\\') ? (JSON.parse(quoted) as string) : quoted.slice(1, -1));
      name = names[field] = { start, length: quoted.length, atom };
    }
    out.unsigned(name.atom);
    if (this.next() !== COLON) return false;
    this.at++;
    return true;
  }

  private string(): boolean {
    const { out } = this;
    const start = this.at + 1;
    out.unsigned(STRING);
    let end = start;
    let code = codes[end]!;
    while (code !== QUOTE && code !== BACKSLASH && code >= 0x20 && code <= 0xff) code = codes[++end]!;
    if (code === QUOTE) {
      out.unsigned(2 * (end - start));
      const { bytes, length } = out;
      for (let i = start; i < end; i++) bytes[length + i - start] = codes[i]!;
      out.length += end - start;
      this.at = end + 1;
      return true;
    }
    const quoted = this.match(QUOTED);
    if (quoted !== undefined) out.string(JSON.parse(quoted) as string);
    return quoted !== undefined;
  }

  private number(): boolean {
    const start = this.at;
    let end = start;
    let whole = 0;
    let code = codes[end]!;
    for (; code >= ZERO && code <= NINE; code = codes[++end]!) whole = whole * 10 + (code - ZERO);
    const simple = end - start === 1 || (end - start <= EXACT_DIGITS && codes[start] !== ZERO);
    if (simple && (code === COMMA || code === CLOSE_OBJECT || code === CLOSE_ARRAY)) {
      this.at = end;
      this.out.number(whole);
      return true;
    }
    const digits = this.match(NUMBER);
    if (digits === undefined || digits.length > MAX_NUMBER_LENGTH) return false;
    this.out.number(Number(digits));
    return true;
  }
}

/** Writes an array of what `JSON.parse` gives for each text, with `undefined` for those that are left to QuickJS. */
export function writeParsed(out: Writer, texts: string[]): void {
  let room = MAX_CHARACTERS;
  const fitting = texts.filter((text) => (room -= text.length + 1) >= 0);
  const transcoder = new Transcoder(out, fitting.join(END) + END);
  out.unsigned(ARRAY);
  out.unsigned(texts.length);
  for (let i = 0, start = 0; i < texts.length; start += texts[i++]!.length + 1) {
    const { length } = out;
    if (i < fitting.length && transcoder.document(start, start + texts[i]!.length)) continue;
    out.length = length;
    out.reserve(1);
    out.unsigned(UNDEFINED);
  }
}
