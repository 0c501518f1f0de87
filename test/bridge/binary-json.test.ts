import fc from 'fast-check';
import { getQuickJS } from 'quickjs-emscripten';
import { expect, it } from 'vitest';
import { decode, encode } from '../../src/bridge/binary-json.js';
import { StreamScriptError } from '../../src/plan/errors.js';

const vm = (await getQuickJS()).newContext();

const bytesOf = (value: unknown): Uint8Array => new Uint8Array(Buffer.concat(encode(value)));

/** QuickJS reads the bytes and writes them anew. */
function throughQuickJs(bytes: Uint8Array): Uint8Array {
  const value = vm.newArrayBuffer(bytes.buffer).consume((buffer) => vm.decodeBinaryJSON(buffer));
  const written = value.consume((handle) => vm.encodeBinaryJSON(handle));
  return written.consume((handle) => vm.getArrayBuffer(handle).consume(({ value }) => value.slice()));
}

const text = fc.oneof(
  fc.string({ unit: 'binary-ascii', maxLength: 70, size: 'max' }),
  fc.string({ unit: fc.constantFrom('a', '\0', 'é', '€', '😀', '\uFEFF', '\uD800', '\uDC00'), maxLength: 70 }),
);
const name = fc.oneof(text, fc.constantFrom('__proto__', 'constructor', 'length', '0', '7', '4294967295', '-1'));

const { plain } = fc.letrec((tie) => ({
  plain: fc.oneof(
    { maxDepth: 4 },
    fc.oneof(text, fc.double(), fc.integer(), fc.constantFrom(null, undefined, true, false, -0, 2 ** 31)),
    fc.oneof(fc.uint8Array(), fc.int32Array(), fc.float64Array()),
    fc.array(tie('plain'), { maxLength: 5 }),
    fc.array(fc.tuple(name, tie('plain')), { maxLength: 5 }).map((entries) => Object.fromEntries(entries)),
  ),
}));

it('agrees with QuickJS on all plain data', () => {
  fc.assert(
    fc.property(plain, (value) => void expect(decode(throughQuickJs(bytesOf(value)))).toEqual(value)),
    { seed: 3, numRuns: 600 },
  );
});

it('carries a value larger than its buffer', () => {
  const value = ['x'.repeat(100_000), '€'.repeat(100_000), Array.from({ length: 50_000 }, (_, i) => i / 2)];
  expect(decode(throughQuickJs(bytesOf(value)))).toEqual(value);
});

it('refuses bytes that are cut short', () => {
  fc.assert(
    fc.property(plain, fc.nat(), (value, at) => {
      const bytes = bytesOf(value);
      expect(() => decode(bytes.subarray(0, at % bytes.length))).toThrow(StreamScriptError);
    }),
    { seed: 3, numRuns: 300 },
  );
});

it('reads long lists of strings, whether they repeat or not', () => {
  const distinct = Array.from({ length: 500 }, (_, i) => `${i}é${'x'.repeat(i % 30)}${i % 7 ? '' : '€'}`);
  for (const list of [distinct, distinct, distinct.map((_, i) => distinct[i % 5])])
    expect(decode(bytesOf(list))).toEqual(list);
});
