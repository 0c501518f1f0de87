import { expect, test } from 'vitest';
import { literalFields, mayDeclareJson, onlyReads, replacingFields } from '../../src/bridge/literals.js';
import { job, runScript } from '../support/launcher.js';

test.each([
  ['(line, out) => { for (const w of line) out.collect([1, w]); }', 1, [1]],
  ['flat_map(x, out) { if (x) out.collect({ n: x * 2, x }); else out.collect({ n: 0, x: [x] }); }', 1, ['x']],
  ['function (x, ctx, out) { [x].forEach((y) => out.collect([`${y}`, -y])); }', 2, []],
  ['(line) => JSON.parse(line)', -1, []],
  ['(x) => x.ok ? [x.a, 1] : [2, x.b]', -1, [0, 1]],
  ['map(x) { const f = () => x; return { f: f(), p: this.#p }; }', -1, ['f', 'p']],
])('finds the fields that may hold objects in %s', (source, position, fields) => {
  expect(literalFields([[source, position]], () => true)).toEqual(fields);
});

test.each([
  ['(x, out) => out.collect(x)', 1],
  ['(x, out) => { out.collect([1]); helper(out); }', 1],
  ['(x, out) => { out.collect([1]); kept = { out }; }', 1],
  ['(x, out) => { out.collect([1]); out.collect([1, 2]); }', 1],
  ['(x, out) => out.collect(pair = [1, x])', 1],
  ['function (x, out) { out.collect([1]); arguments[1].collect(x); }', 1],
  ['(x, { collect }) => collect([1])', 1],
  ['(x, out) => out.collect([...x])', 1],
  ['(x) => JSON.parse(x, () => shared)', -1],
  ['(x) => ({ ...x })', -1],
  ['(x) => ({ [x]: 1 })', -1],
  ['(x) => ({ __proto__: x })', -1],
  ['(x) => ({ get a() { return 1; } })', -1],
  ['(x) => { if (x) return [x]; }', -1],
  ['(x) => { if (x) return shared; return [x]; }', -1],
  ['function () { [native code] }', -1],
])('leaves %s to be copied', (source, position) => {
  expect(literalFields([[source, position]], () => true)).toBeUndefined();
});

test('an object inside a literal is still copied, long after the function has been studied', async () => {
  const { lines } = await runScript(
    job(`const shared = { n: 0 };
      env.from_elements(12000)
        .flat_map((count, out) => { for (shared.n = 0; shared.n < count; shared.n++) out.collect([1, shared]); })
        .map((pair) => { shared.last = pair[1].n; return { one: pair[0], shared }; })
        .key_by('one').reduce((a, b) => ({ one: 1, shared: { last: a.shared.last + b.shared.last } }))
        .count_window_all(12000).max('shared.last').map((r) => r.shared.last).output();`),
  );
  expect(lines).toEqual([String((12000 * 11999) / 2)]);
});

test.each([
  '(p) => (p[1] & (p[1] - 1)) === 0',
  '([key, { n }]) => key + n',
  'filter(p) { const [a] = p; if (p.n) seen = p.n; return Math.abs(-p.n) > a; }',
  '(p) => ({ name: p[0].toUpperCase(), text: `${p[1]}`, list: [p[2] ? p[3] : p[4]] })',
  '() => true',
])('%s only reads its record', (source) => {
  expect(onlyReads(source)).toBe(true);
});

test.each([
  '(p) => p',
  '(p) => { kept = p; }',
  '(p) => { const q = p; }',
  '(p) => keep({ p })',
  '(p, q = p) => q.pop()',
  '(...all) => all[0].pop()',
  '(p) => p[1]++',
  '(p) => (p[1] += 1)',
  '(p) => delete p.n',
  '(p) => delete p?.n',
  '(p) => p.reverse()',
  '(p) => (p?.reverse)()',
  '(p) => p.push`x`',
  '(p) => table[p]',
  '(p) => { [p[0]] = [1]; }',
  '(p) => { ({ a: p.n } = other); }',
  '(p) => { [p[0] = 1] = []; }',
  '(p) => { [...p.n] = []; }',
  '(p) => { for (p.n of [1]); }',
  '(p) => { later = () => p.pop(); }',
  'function (p) { arguments[0].pop(); }',
  '(p) => eval("p.pop()")',
  'function () { [native code] }',
])('%s may change or keep its record', (source) => {
  expect(onlyReads(source)).toBe(false);
});

test.each([
  ['(a, b) => [a[0], a[1] + b[1]]', [0]],
  ['(a, b) => { a[1] += b[1]; return [a[0], a[1]]; }', undefined],
  ['(a, b) => (b[1] > a[1] ? b : [a[0], a[1]])', undefined],
  ['(a, b) => JSON.parse(a.text)', undefined],
])('the results of the reduce function %s may be lent, but for the fields %j', (source, fields) => {
  expect(replacingFields(source)).toEqual(fields);
});

test.each([
  ["import JSON from 'json5';", true],
  ['const make = (JSON) => (line) => JSON.parse(line);', true],
  ["// Reads JSON lines.\nprint('bad JSON', `no JSON here`, JSON.parse(line));", false],
])('whether %j may declare JSON: %s', (code, declares) => {
  expect(mayDeclareJson(code)).toBe(declares);
});

test.each([
  ['shadowed', 'const JSON = { parse: () => shared };'],
  ['replaced', "const { parse } = JSON; JSON.parse = (x) => (typeof x === 'number' ? shared : parse(x));"],
])('what a %s JSON.parse gives is still copied', async (_, change) => {
  const { lines } = await runScript(
    job(`const shared = { n: 0 }; ${change}
      env.generate_sequence(1, 7000).map((line) => JSON.parse(line)).map((v) => ++v.n).count_window_all(7000).max(0).output();`),
  );
  expect(lines).toEqual(['1']);
});

test('an error names the whole path into a literal, long after the function has been studied', async () => {
  const { stderr } = await runScript(
    job(`env.generate_sequence(1, 7000).map((n) => ({ inner: n < 7000 ? n : { print } })).add_sink(() => {});`),
  );
  expect(stderr).toContain('value.inner.print is a function');
});
