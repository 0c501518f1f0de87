import { expect, test } from 'vitest';
import { printed } from '../support/run.js';

// Long enough for the functions to be studied, and for the running results to be lent from then on.
const COUNT = 15_000;

const counted = (rest: string, reduce = '(a, b) => [a[0], a[1] + b[1]]', record = "['k', 1]") =>
  `const counts = env.generate_sequence(1, ${COUNT}).map(() => ${record}).key_by(0).reduce(${reduce}); ${rest}`;

const last = `filter((p) => p[1] === ${COUNT})`;

test.each([
  ['a filter', 'counts.filter((p) => (p[1] = -p[1]) === -COUNT).map((p) => -p[1])'],
  ['a map', 'counts.map((p) => p.pop()).filter((n) => n === COUNT)'],
  [
    'a map behind a filter that only reads',
    'counts.filter((p) => p[1] > 0).map((p) => p.pop()).filter((n) => n === COUNT)',
  ],
  ['a flat_map', 'counts.flat_map((p) => [p.pop()]).filter((n) => n === COUNT)'],
  [
    'a key selector',
    'counts.key_by((p) => p.push(0)).filter((p) => p[1] === COUNT && p.length === 3).map((p) => p[1])',
  ],
  [
    'a sum',
    'counts.filter((p) => p[1] > COUNT - 2).key_by(0).sum(1).map((p) => p[1] - COUNT + 1).filter((n) => n > 0)',
  ],
  ['a second reader', `counts.add_sink((p) => p.fill(0)); counts.${last}.map((p) => p[1])`],
])('%s that changes a running result does not change the state', async (_, rest) => {
  expect(await printed(counted(`${rest.replaceAll('COUNT', `${COUNT}`)}.output();`))).toEqual([`${COUNT}`]);
});

test('an object inside a running result is not lent', async () => {
  const reduce = '(a, b) => [a[0], a[1] + b[1], a[2]]';
  const rest = `counts.filter((p) => p[2].push(0)).${last}.output();`;
  expect(await printed(counted(rest, reduce, "['k', 1, []]"))).toEqual([`(k, ${COUNT}, (0))`]);
});

test.each([
  ['replaces', undefined],
  ['changes', '(a, b) => { a[1] += b[1]; return [a[0], a[1]]; }'],
])('every running result is put out as it was, when the function %s what is held', async (_, reduce) => {
  const expected = Array.from({ length: COUNT }, (_, i) => `(k, ${i + 1})`);
  expect(await printed(counted('counts.output();', reduce))).toEqual(expected.sort());
});
