import fc from 'fast-check';
import { getQuickJS } from 'quickjs-emscripten';
import { expect, it } from 'vitest';
import { decode, encodeWhole, JsonTexts } from '../../src/bridge/binary-json.js';

const vm = (await getQuickJS()).newContext();

/** Shows what JSON would hide: the order of fields, -0, infinities and prototypes. */
const differences = vm.unwrapResult(
  vm.evalCode(`([texts, parsed]) => {
    const show = (v) => typeof v !== 'object' || v === null
      ? [typeof v, String(v), Object.is(v, -0)]
      : [Object.getPrototypeOf(v) === (Array.isArray(v) ? Array : Object).prototype, Array.isArray(v),
         Object.entries(Object.getOwnPropertyDescriptors(v)).map(([name, d]) => [name, { ...d, value: show(d.value) }])];
    return texts.filter((text, i) => parsed[i] !== undefined && JSON.stringify(show(parsed[i])) !== JSON.stringify(show(JSON.parse(text))));
  }`),
);

/** The texts for which QuickJS's own parser gives something else. It throws on one that it refuses. */
function disagreements(texts: string[]): unknown {
  const bytes = encodeWhole([texts, new JsonTexts(texts)]);
  const both = vm.newArrayBuffer(bytes.buffer).consume((buffer) => vm.decodeBinaryJSON(buffer));
  return both.consume((handle) => vm.unwrapResult(vm.callFunction(differences, vm.undefined, handle)).consume(vm.dump));
}

const parsedAhead = (texts: string[]) => decode(encodeWhole(new JsonTexts(texts))) as unknown[];

function parsedByNode(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

const PIECES = [
  ...'{}[]:,"\\-+.eE0019 \t\n\r\f\0\u00a0\ufeffé€'.split(''),
  ...['true', 'false', 'null', 'nul', 'NaN', '"a"', '"a":', '"0":', '"__proto__":', '"\\u0061":', '\\ud800', '\ud800'],
  ...['\\n', '\\x', '\\u12', '1e999', '-0', '2147483648', '999999999999999', '9007199254740993', '0.1', '/**/'],
];

const valid = fc
  .tuple(fc.jsonValue({ stringUnit: 'binary', maxDepth: 3 }), fc.constantFrom('', ' ', '\t'))
  .map(([value, indent]) => JSON.stringify(value, null, indent));
const soup = fc.array(fc.constantFrom(...PIECES), { maxLength: 6 }).map((pieces) => pieces.join(''));
const edited = fc
  .tuple(fc.oneof(valid, fc.constant('{"a":[1,20],"b":{"a":"x"},"c":0}')), fc.nat(), fc.nat(2), soup)
  .map(([text, at, cut, added]) => {
    const place = at % text.length;
    return text.slice(0, place) + added.slice(0, 12) + text.slice(place + cut);
  });

it('parses exactly the well-formed texts, and as QuickJS does', () => {
  fc.assert(
    fc.property(fc.array(fc.oneof(valid, soup, edited), { minLength: 20, maxLength: 20 }), (texts) => {
      const usual = texts.filter((text) => !/[\d.eE+-]{31}/.test(text));
      expect(parsedAhead(usual)).toEqual(usual.map(parsedByNode));
      expect(disagreements(texts)).toEqual([]);
    }),
    { seed: 6, numRuns: 400 },
  );
});

it('agrees with QuickJS on awkward names, numbers and lengths', () => {
  const texts = [
    '{"a":1,"b":2,"a":3}',
    '{"ab":1,"b":2}',
    '{"b":0,"2":0,"1":0,"4294967295":0,"length":0}',
    '{"__proto__":{"x":1},"constructor":null}',
    '[-0,0,-1,2147483647,2147483648,999999999999999,9999999999999999,1e999,5e-324,0.1,1.0]',
    JSON.stringify([Array(127).fill(0), Array(128).fill(0), 'é'.repeat(5000), '€'.repeat(5000)]),
  ];
  expect(parsedAhead(texts)).not.toContain(undefined);
  expect(disagreements(texts)).toEqual([]);
});

it.each([
  ['deep', `${'['.repeat(100_000)}${']'.repeat(100_000)}`],
  ['long', JSON.stringify('x'.repeat(300_000))],
  ['a number of many digits', '1.00000000000000011102230246251565404236316680908203125000001'],
  ['made of many values', JSON.stringify(Array(20_000).fill([]))],
])('leaves a text that is %s to QuickJS', (_, text) => {
  expect(parsedAhead(['1', text])).toEqual([1, undefined]);
});
