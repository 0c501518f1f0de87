import assert from 'node:assert/strict';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { jobFile, launch, measure, ROOT, sideBySide, sized } from './support/measure.mjs';
import { benchmark, peak, report, time } from './support/report.mjs';
import { wordsFile } from './support/words.mjs';

const sorted = ({ stdout }) =>
  stdout
    .trim()
    .split('\n')
    .map((line) => line.replace(/^\d+> /, ''))
    .sort();

await benchmark('start-up', async () => {
  const { node, job } = await sideBySide(
    { node: () => measure('node', ['-e', '0']), job: () => launch([jobFile('one-record.js')]) },
    15,
  );
  report('One-record job ÷ `node -e 0`', job.ms / node.ms, { atMost: 3.5 }, `${time(job)} and ${time(node)}`);
});

await benchmark('word count', async () => {
  const words = sized(3e6);
  const count = (...flags) => launch([...flags, jobFile('word-count.js'), '-', wordsFile(words)]);
  const { floor, inlined, one, two } = await sideBySide({
    floor: () => measure('node', [jobFile('floor.mjs'), wordsFile(words)]),
    inlined: () =>
      measure('node', [jobFile('floor.mjs'), wordsFile(words), join(ROOT, 'dist/lib/quickjs-inlined.wasm')]),
    one: () => count(),
    two: () => count('-p', '2'),
  });
  for (const run of [inlined, one, two]) assert.deepEqual(sorted(run), sorted(floor));
  for (const [which, base] of [
    ['', floor],
    [' on our faster build of QuickJS', inlined],
  ]) {
    report(
      `Word count of ${words / 1e6}M words ÷ the floor${which}`,
      one.ms / base.ms,
      { atMost: 1.3 },
      `${time(one)} and ${time(base)}`,
    );
  }
  report('Word count, speed at `-p 2` ÷ `-p 1`', one.ms / two.ms, { atLeast: 1 }, `${time(two)} and ${time(one)}`);
});

await benchmark('cpu-heavy', async () => {
  const at = (parallelism) => launch(['-p', parallelism, jobFile('cpu-heavy.js'), '-', String(sized(30_000))]);
  const { one, two } = await sideBySide({ one: () => at('1'), two: () => at('2') });
  assert.deepEqual(sorted(two), sorted(one));
  report(
    'CPU-heavy `map`, speed at `-p 2` ÷ `-p 1`',
    one.ms / two.ms,
    { atLeast: 1.7 },
    `${time(two)} and ${time(one)}`,
  );
});

await benchmark('memory', async () => {
  async function slowly(stdout) {
    for await (const chunk of stdout) await sleep(chunk.length / 20_000);
  }
  for (const [what, job, read] of [
    ['word count', 'word-count.js', undefined],
    ['behind a slow sink', 'copy-lines.js', slowly],
  ]) {
    const of = (words) => launch([jobFile(job), '-', wordsFile(sized(words))], { peak: true, read });
    const [small, large] = [await of(1.5e6), await of(15e6)];
    report(
      `Peak memory at tenfold input, ${what}`,
      large.peakMib / small.peakMib,
      { atMost: 1.2 },
      `${peak(large)} and ${peak(small)}`,
    );
  }
});
