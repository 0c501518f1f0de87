export const [NULL, UNDEFINED, FALSE, TRUE, INT, FLOAT, STRING, OBJECT, ARRAY] = [1, 2, 3, 4, 5, 6, 7, 8, 9];

/** Writes the pieces of QuickJS's binary form. Callers reserve room first, except for strings. */
export class Writer {
  bytes = Buffer.allocUnsafeSlow(4096);
  length = 0;
  /** Field names are written once, ahead of the values, which give their numbers. */
  readonly atoms = new Map<string, number>();

  reserve(more: number): void {
    if (this.length + more <= this.bytes.length) return;
    const grown = Buffer.allocUnsafeSlow(Math.max(2 * this.bytes.length, this.length + more));
    this.bytes.copy(grown, 0, 0, this.length);
    this.bytes = grown;
  }

  unsigned(value: number): void {
    for (; value > 127; value >>>= 7) this.bytes[this.length++] = (value & 127) | 128;
    this.bytes[this.length++] = value;
  }

  /** With its tag. */
  number(value: number): void {
    const isInt = (value | 0) === value && !Object.is(value, -0);
    this.bytes[this.length++] = isInt ? INT : FLOAT;
    if (isInt) this.unsigned(((value << 1) ^ (value >> 31)) >>> 0);
    else this.length = this.bytes.writeDoubleLE(value, this.length);
  }

  /** What to write for a field's name. */
  atom(name: string): number {
    let index = this.atoms.get(name);
    if (index === undefined) this.atoms.set(name, (index = this.atoms.size + 1));
    return 2 * index;
  }

  string(text: string): void {
    const { length } = text;
    this.reserve(2 * length + 5);
    const start = this.length;
    this.unsigned(2 * length);
    const { bytes, length: at } = this;
    let all = 0;
    if (length < 32) for (let i = 0; i < length; i++) all |= bytes[at + i] = text.charCodeAt(i);
    else if (/[^\0-\xff]/.test(text)) all = 256;
    else bytes.write(text, at, 'latin1');
    if (all < 256) return void (this.length += length);
    this.length = start;
    this.unsigned(2 * length + 1);
    this.length += bytes.write(text, this.length, 'utf16le');
  }
}
