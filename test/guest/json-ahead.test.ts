import { expect, test } from 'vitest';
import { parsesJson } from '../../src/guest/values/json-ahead.js';
import { failure, printed } from '../support/run.js';

const lines = Array.from({ length: 300 }, (_, i) => `{"n":${i % 3},"list":[1]}`);
const files = { 'in.txt': `${lines.join('\n')}\n` };

test.each([
  ['(line) => JSON.parse(line)', true],
  ['line => { const { a } = JSON.parse(line); return a ? 1 : 2; }', true],
  ['function parse(text, out) { try { out.collect(JSON.parse( text )); } catch {} }', true],
  ['(line) => JSON.parse(line, revive)', false],
  ['(row) => JSON.parse(row.payload)', false],
  ['(line) => JSON.parse(other)', false],
  ["(line) => (line.includes('ERROR') ? JSON.parse(line) : null)", false],
])('lines are parsed ahead for %s: %s', (source, expected) => {
  expect(parsesJson((0, eval)(`(${source})`))).toBe(expected);
});

// Lines from a collection are never parsed ahead.
test.each([
  ['a plain parse', '', '(line) => JSON.parse(line)'],
  ['JSON.parse itself', '', 'JSON.parse'],
  ['a line parsed twice', '', '(line) => { JSON.parse(line).list.push(2); return JSON.parse(line); }'],
  ['a changed line', '', "(line) => { line = line.replace('1', '7'); return JSON.parse(line); }"],
  ['a reviver', '', '(line) => [JSON.parse(line, (k, v) => (k === "n" ? -v - 1 : v)), JSON.parse(line)]'],
  ['a replaced JSON.parse', '', '{ open() { JSON.parse = (text) => text.length; }, map: (line) => JSON.parse(line) }'],
  ['a shadowed JSON', 'const JSON = { parse: (text) => [text] };', '(line) => JSON.parse(line)'],
  [
    'a wrapped JSON.parse',
    'const own = JSON.parse; let calls = 0;',
    '{ open() { JSON.parse = (text) => [calls++, own(text)]; }, map: (line) => JSON.parse(line) }',
  ],
  [
    'a setter on every object',
    "Object.defineProperty(Object.prototype, 'list', { set() { throw new Error('set'); } });",
    '(line) => JSON.parse(line).list',
  ],
])('lines from a file give the same as from a collection, with %s', async (_, before, fn) => {
  const from = (source: string) =>
    printed(`const lines = ${JSON.stringify(lines)}; ${before} env.${source}.map(${fn}).output();`, { files });
  const ahead = await from("read_text_file('in.txt')");
  expect(ahead).toHaveLength(lines.length);
  expect(ahead).toEqual(await from('from_collection(lines)'));
});

test('a malformed line fails in the function, which may catch that', async () => {
  const options = { files: { 'in.txt': `${files['in.txt']}{"n":oops}\n{"n":9}\n` } };
  const report = await failure("env.read_text_file('in.txt').map((line) => JSON.parse(line)).output();", options);
  expect(report).toMatch(/SyntaxError: unexpected token: 'oops'[^]*on the record "\{\\"n\\":oops\}"[^]*job\.js:\d+/);
  const caught = await printed(
    `env.read_text_file('in.txt')
      .map((line) => { try { return JSON.parse(line).n; } catch (error) { return error.name; } })
      .filter((n) => !(n < 3)).output();`,
    options,
  );
  expect(caught).toEqual(['9', 'SyntaxError']);
});
