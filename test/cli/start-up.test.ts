import { join } from 'node:path';
import { expect, it } from 'vitest';
import { job, launch, ROOT, tempFolder } from '../support/launcher.js';

/** How many of QuickJS's functions V8 optimised. A process cannot exit while V8 is at one. */
async function optimised(source: string, command = 'run'): Promise<number> {
  const cwd = tempFolder({
    'job.js': job(`${source}.map((value) => String(value).length).filter(() => false).output();`),
    'short.txt': 'one line\n',
    'long.txt': `${'long '.repeat(20_000)}\n`,
  });
  const argv = ['--trace-wasm-compilation-times', join(ROOT, 'bin/stream-script.cjs'), command, 'job.js'];
  const { status, lines } = await launch(argv, { cwd, command: process.execPath, input: 'one line\n' });
  expect(status).toBe(0);
  return lines.filter((line) => line.includes('using TurboFan')).length;
}

it.each([
  `env.from_elements('one')`,
  `env.read_text_file('short.txt')`,
  `env.read_stdin()`,
  `env.generate_sequence(1, 3)`,
  `env.add_source({ run: (ctx) => ctx.collect('one') })`,
])('has no optimiser to wait for after a short job on %s', async (source) => {
  expect(await optimised(source)).toBe(0);
});

it('has none to wait for after printing a plan', async () => {
  expect(await optimised(`env.read_text_file('long.txt')`, 'plan')).toBe(0);
});

it('optimises at once for a long file, however few its records', async () => {
  expect(await optimised(`env.read_text_file('long.txt')`)).toBeGreaterThan(0);
});

it('optimises a job that turns out to be long', async () => {
  expect(await optimised(`env.from_collection(Array.from({ length: 20_000 }, (_, i) => i))`)).toBeGreaterThan(0);
});
