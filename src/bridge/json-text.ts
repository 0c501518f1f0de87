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

const [QUOTE, BACKSLASH, COMMA, COLON, MINUS, ZERO, NINE] = [0x22, 0x5c, 0x2c, 0x3a, 0x2d, 0x30, 0x39];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];
const END = -1;

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
// eslint-disable-next-line no-control-regex -- JSON forbids these in strings
const QUOTED = /"(?:[^"\\\0-\x1f]|\\["\\/bfnrt]|\\u[\da-fA-F]{4})*"/y;
const WORDS = [
  ['true', TRUE],
  ['false', FALSE],
  ['null', NULL],
] as const;

/** Each method reads one thing, writes it, and gives whether it could. */
class Transcoder {
  private text = '';
  private at = 0;
  private charactersLeft = MAX_CHARACTERS;
  private valuesLeft = MAX_VALUES;
  /** The names in the last text, quoted, and their atoms. The next text mostly has the same. */
  private readonly names: string[] = [];
  private readonly atoms: number[] = [];
  private field = 0;

  constructor(private readonly out: Writer) {}

  document(text: string): boolean {
    if (text.length > this.charactersLeft) return false;
    this.charactersLeft -= text.length;
    this.out.reserve(GROWTH * (text.length + 1));
    this.text = text;
    this.at = this.field = 0;
    return this.value(0) && this.next() === END;
  }

  private codeAt(at: number): number {
    return at < this.text.length ? this.text.charCodeAt(at) : END;
  }

  /** Moves to the next character that is not white space, and gives it. */
  private next(): number {
    for (; ; this.at++) {
      const code = this.codeAt(this.at);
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
      if (count > 0 && this.codeAt(this.at++) !== COMMA) return false;
      if ((tag === OBJECT && !this.name()) || !this.value(depth)) return false;
    }
    this.at++;
    out.bytes[countAt] = (count & 127) | 128;
    out.bytes[countAt + 1] = count >> 7;
    return true;
  }

  private skips(expected: string): boolean {
    const { text, at } = this;
    if (at + expected.length > text.length) return false;
    for (let i = 0; i < expected.length; i++) if (text.charCodeAt(at + i) !== expected.charCodeAt(i)) return false;
    this.at += expected.length;
    return true;
  }

  private name(): boolean {
    const { names, atoms, out } = this;
    const field = this.field++;
    this.next();
    if (field >= names.length || !this.skips(names[field]!)) {
      const quoted = this.match(QUOTED);
      if (quoted === undefined) return false;
      names[field] = quoted;
      atoms[field] = out.atom(quoted.includes('\\') ? (JSON.parse(quoted) as string) : quoted.slice(1, -1));
    }
    out.unsigned(atoms[field]!);
    if (this.next() !== COLON) return false;
    this.at++;
    return true;
  }

  private string(): boolean {
    const { out, text } = this;
    const start = this.at + 1;
    out.unsigned(STRING);
    let end = start;
    let code = this.codeAt(end);
    while (code !== QUOTE && code !== BACKSLASH && code >= 0x20 && code <= 0xff) code = this.codeAt(++end);
    if (code === QUOTE) {
      out.unsigned(2 * (end - start));
      for (let i = start; i < end; i++) out.bytes[out.length++] = text.charCodeAt(i);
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
    let code = this.codeAt(end);
    for (; code >= ZERO && code <= NINE; code = this.codeAt(++end)) whole = whole * 10 + (code - ZERO);
    const simple = end - start === 1 || (end - start <= EXACT_DIGITS && this.codeAt(start) !== ZERO);
    if (simple && (code === COMMA || code === CLOSE_OBJECT || code === CLOSE_ARRAY)) {
      this.at = end;
      this.out.number(whole);
      return true;
    }
    const digits = this.match(NUMBER);
    if (digits !== undefined) this.out.number(Number(digits));
    return digits !== undefined;
  }
}

/** Writes an array of what `JSON.parse` gives for each text, with `undefined` for those that are left to QuickJS. */
export function writeParsed(out: Writer, texts: string[]): void {
  const transcoder = new Transcoder(out);
  out.unsigned(ARRAY);
  out.unsigned(texts.length);
  for (const text of texts) {
    const start = out.length;
    if (transcoder.document(text)) continue;
    out.length = start;
    out.reserve(1);
    out.unsigned(UNDEFINED);
  }
}
