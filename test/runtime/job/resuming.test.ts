import { existsSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { job, tempFolder } from '../../support/launcher.js';
import { attempt, begin, run, type RunOptions } from '../../support/run.js';
import { checkpointsIn, linesIn } from './support.js';

/** Counts up to `args[0]`; then it waits to be stopped, unless `args[1]` is 'end'. */
const SOURCE = `env.add_source({
  next: 1,
  run(ctx) {
    for (; this.next <= args[0]; this.next++) ctx.collect(this.next);
    if (args[1] !== 'end') for (sleep(1), print('resting'); ; ) sleep(1000);
  },
  snapshot_state() { return this.next; },
  restore_state([next]) { this.next = next; },
})`;
const SUM = `.key_by(() => 'all').reduce((a, b) => a + b)`;
const SUMS = job(`${SOURCE}${SUM}.print();`);

/** Runs of scripts that share a folder, and take a checkpoint only when they stop. */
function runs() {
  const cwd = tempFolder();
  const settings = { 'execution.checkpointing.dir': 'chk', 'execution.checkpointing.interval': '1 h' };
  const merged = (options: RunOptions) => ({ cwd, ...options, settings: { ...settings, ...options.settings } });
  return {
    cwd,
    checkpoints: () => checkpointsIn(join(cwd, 'chk')),
    start: (script: string, options: RunOptions) => begin(script, merged(options)),
    async stopAt(count: number, script = SUMS, options: RunOptions = {}) {
      const started = begin(script, merged({ args: [`${count}`], ...options }));
      await started.waitFor(/resting/);
      started.run.stop();
      const ran = await started.done;
      expect(ran.report).toBe('');
      return ran;
    },
    endAt: (count: number, script = SUMS, options: RunOptions = {}) =>
      attempt(script, merged({ args: [`${count}`, 'end'], ...options })),
  };
}

describe('where a job starts', () => {
  test('from its last checkpoint, at any parallelism, and from nothing once it has run to its end', async () => {
    const { stopAt, endAt } = runs();
    await stopAt(3);
    const resumed = await endAt(4, SUMS, { parallelism: 2 });
    expect(resumed.sorted).toEqual(['10']);
    expect(resumed.warnings).toEqual([expect.stringContaining('The arguments have changed')]);
    expect((await endAt(2)).lines).toEqual(['1', '3']);
  });

  test('from nothing under --fresh, or from a checkpoint picked by hand, which is kept', async () => {
    const { stopAt, endAt, checkpoints } = runs();
    await stopAt(3);
    const [first] = checkpoints();
    expect((await stopAt(1, SUMS, { recovery: { fresh: true } })).sorted).toEqual(['1', 'resting']);
    expect((await endAt(4, SUMS, { recovery: { savepoint: join(first, '_metadata') } })).lines).toEqual(['10']);
    const parameter = `env.get_config().set_global_job_parameters({ 'last-checkpoint': ${JSON.stringify(first)} });`;
    expect((await endAt(4, job(`${parameter} ${SOURCE}${SUM}.print();`))).lines).toEqual(['10']);
  });

  test('from the checkpoint before a torn one', async () => {
    const { stopAt, endAt, checkpoints } = runs();
    await stopAt(2);
    await stopAt(3);
    const torn = join(checkpoints()[1], 'keyed-state');
    truncateSync(torn, statSync(torn).size - 1);
    const { lines, warnings } = await endAt(3);
    expect(lines).toEqual(['6']);
    expect(warnings.join()).toContain(torn);
  });

  test('in its second job, with the result of the first', async () => {
    const { stopAt, endAt } = runs();
    const script = job(`
      const [start] = env.from_elements(100).map((n) => (print('first'), n)).execute_and_collect();
      ${SOURCE}${SUM}.map((sum) => start + sum).print();`);
    expect((await stopAt(2, script)).lines).toContain('first');
    expect((await endAt(3, script)).lines).toEqual(['106']);
  });

  test('a script source may take its time to restore and to open', async () => {
    const { stopAt, endAt } = runs();
    const busy = 'for (const until = Date.now() + 50; Date.now() < until; );';
    const script = SUMS.replace('restore_state([next]) {', `open() { ${busy} }, restore_state([next]) { ${busy}`);
    await stopAt(2, script);
    expect(await endAt(3, script)).toMatchObject({ report: '', lines: ['6'] });
  });

  test('a script source without snapshot_state starts again, with a warning', async () => {
    const { stopAt, endAt } = runs();
    const script = SUMS.replace(/ {2}(snapshot|restore)_state.*\n/g, '');
    await stopAt(2, script);
    const { lines, warnings } = await endAt(1, script);
    expect(lines).toEqual(['4']);
    expect(warnings.join()).toContain('cannot rewind');
  });
});

describe('an edited script', () => {
  test('keeps its state when stateless steps and a sink are added', async () => {
    const { stopAt, endAt, cwd } = runs();
    await stopAt(3);
    await endAt(4, job(`${SOURCE}.map((n) => n * 10).filter(Boolean)${SUM}.write_as_text('out');`));
    expect(linesIn(join(cwd, 'out'))).toEqual(['46']);
  });

  test('is refused when state has lost its owner, until -n drops it', async () => {
    const { stopAt, endAt } = runs();
    await stopAt(3, job(`${SOURCE}${SUM}.uid('total').print();`));
    const edited = job(`${SOURCE}.print();`);
    expect((await endAt(4, edited)).report).toMatch(/"total"[^]*--allow-non-restored-state/);
    expect((await endAt(4, edited, { recovery: { allowNonRestoredState: true } })).lines).toEqual(['4']);
  });

  test('is refused when a window or the max parallelism has changed', async () => {
    const { stopAt, endAt } = runs();
    const windows = (size: number, setUp = '') =>
      job(`${setUp} ${SOURCE}.key_by(() => 0).count_window(${size}).reduce((a, b) => a + b).print();`);
    await stopAt(3, windows(5));
    expect((await endAt(5, windows(6))).report).toMatch(/has changed from .*5.* to .*6/);
    expect((await endAt(5, windows(5, 'env.set_max_parallelism(7);'))).report).toContain('set_max_parallelism(128)');
    expect((await endAt(5, windows(5))).lines).toEqual(['15']);
  });
});

describe('files', () => {
  test('an output is the job’s own before any checkpoint holds it, also when an edit has added it', async () => {
    const { stopAt, endAt, cwd } = runs();
    const writing = (fails: boolean, ...paths: string[]) =>
      job(`env.set_restart_strategy(RestartStrategies.no_restart());
        const sums = ${SOURCE}${SUM}.map((sum) => { if (${fails}) throw new Error('broken'); return sum; });
        for (const path of ${JSON.stringify(paths)}) sums.write_as_text(path);`);
    expect((await endAt(2, writing(true, 'a'))).report).toContain('broken');
    expect(existsSync(join(cwd, 'a'))).toBe(true);
    await stopAt(2, writing(false, 'a'));
    expect((await endAt(3, writing(true, 'a', 'b'))).report).toContain('broken');
    expect((await endAt(3, writing(false, 'a', 'b'), { parallelism: 2 })).report).toBe('');
    expect(readFileSync(join(cwd, 'a'), 'utf8')).toBe('1\n3\n6\n');
    expect(readFileSync(join(cwd, 'b'), 'utf8')).toBe('6\n');
  });

  test('somebody else’s file is not claimed by a run that was refused', async () => {
    const { endAt, cwd } = runs();
    writeFileSync(join(cwd, 'out'), 'mine\n');
    const script = job(`${SOURCE}.write_as_text('out');`);
    for (let round = 0; round < 2; round++) expect((await endAt(1, script)).report).toContain('already exists');
    rmSync(join(cwd, 'out'));
    expect((await endAt(1, script)).report).toBe('');
  });

  test('an input that was replaced is refused by name', async () => {
    const { start, cwd } = runs();
    const script = job(`env.read_text_file('in.txt').map((line) => (sleep(2), line)).print();`);
    const lines = (word: string) => ({ files: { 'in.txt': `${word}\n`.repeat(50_000) } });
    const first = start(script, lines('old'));
    await first.waitFor(/old/);
    first.run.stop();
    await first.done;
    expect((await start(script, lines('new')).done).report).toMatch(/in\.txt[^]*--fresh/);
    expect(checkpointsIn(join(cwd, 'chk'))).toHaveLength(1);
  });
});

describe('restarts', () => {
  const failing = (failure: string, attempts: number, setUp = '') =>
    job(`${setUp}
      env.generate_sequence(1, 60).map({
        open(context) { this.attempt = context.get_attempt_number(); },
        map(n) { sleep(1); if (n === 40 && this.attempt < ${attempts}) { ${failure} } return n; },
      })${SUM}.write_as_text('out');`);
  const THROW = `throw new Error('broken');`;
  const CHECKPOINTS = 'env.enable_checkpointing(10);';
  const ONCE = `${CHECKPOINTS} env.set_restart_strategy(RestartStrategies.fixed_delay_restart(1, 0));`;

  test.each([
    ['an exception', THROW, {}],
    ['the memory limit', 'for (const all = []; ; ) all.push(new Uint8Array(1e6));', { memoryBytes: 2 ** 25 }],
    ['the call timeout', 'for (;;);', { callTimeoutMs: 1000 }],
  ])('after %s, nothing is lost or doubled', async (_cause, failure, limits) => {
    const { cwd, warnings } = await run(failing(failure, 1, ONCE), { limits });
    expect(warnings).toEqual([expect.stringContaining('Restarting from')]);
    const sums = Array.from({ length: 60 }, (_, i) => `${((i + 1) * (i + 2)) / 2}`);
    expect(linesIn(join(cwd, 'out'))).toEqual(sums.sort());
  });

  test.each([
    ['none without checkpoints', '', 0],
    ['three with them', CHECKPOINTS, 3],
    ['none at 0 retries', `${CHECKPOINTS} env.get_config().set_number_of_execution_retries(0);`, 0],
    ['as many as the retries', 'env.get_config().set_number_of_execution_retries(2).set_execution_retry_delay(0);', 2],
  ])('there are %s', async (_case, setUp, restarts) => {
    const { report, warnings } = await attempt(failing(THROW, 99, setUp));
    expect(report).toContain('broken');
    expect(warnings).toHaveLength(restarts);
  });
});

describe('checkpoints go on', () => {
  const often = { settings: { 'execution.checkpointing.interval': '5 ms' } };

  test('while one source is idle and another has finished, and three are kept', async () => {
    const { start, checkpoints, endAt } = runs();
    const script = job(`${SOURCE}.union(env.from_elements(100))${SUM}.print();`);
    const started = start(script, { ...often, args: ['1'], parallelism: 2 });
    await started.waitFor(/101/);
    await started.waitFor(/Completed checkpoint 6 /);
    started.run.stop();
    await started.done;
    expect(checkpoints()).toHaveLength(3);
    expect((await endAt(2, script)).lines).toEqual(['103']);
  });

  test('behind a slow function, for which one full batch would outlast the timeout', async () => {
    const script = job(`env.generate_sequence(1, 1e9).key_by((n) => n).map((n) => (sleep(30), n)).print();`);
    const started = runs().start(script, {
      settings: { ...often.settings, 'execution.checkpointing.timeout': '20 s' },
    });
    await started.waitFor(/Completed checkpoint 8 |failed/);
    started.run.stop();
    expect((await started.done).warnings).toEqual([]);
  });

  test('under AT_LEAST_ONCE, whose last checkpoint is exact', async () => {
    const { stopAt, endAt } = runs();
    const script = job(
      `env.enable_checkpointing(2, CheckpointingMode.AT_LEAST_ONCE); ${SOURCE}.rebalance().map((n) => n)${SUM}.print();`,
    );
    await stopAt(2000, script, { parallelism: 2 });
    expect((await endAt(2001, script)).lines).toEqual([`${(2001 * 2002) / 2}`]);
  });
});

describe('a change that keeps the job running and its state in doubt', () => {
  const pairs = `${SOURCE}.map((n) => ['all', n]).key_by(0)`;
  const doubts = ({ warnings }: { warnings: string[] }) => warnings.filter((text) => !text.includes('arguments'));

  test.each([
    ['a rolling result', pairs, 'max'],
    ['a window', `${pairs}.count_window(4)`, 'count_window'],
  ])('is warned of when %s has another aggregation', async (_, stream, label) => {
    const { stopAt, endAt } = runs();
    await stopAt(2, job(`${stream}.sum(1).print();`));
    expect(doubts(await stopAt(3, job(`${stream}.sum(1).print();`)))).toEqual([]);
    const resumed = await endAt(4, job(`${stream}.max(1).print();`));
    expect(resumed.lines).toEqual(['(all, 6)']);
    expect(doubts(resumed)).toEqual([expect.stringMatching(`^${label} goes on with max.1. from results that sum.1.`)]);
  });

  const state = (name: string) => `context.get_state(new ValueStateDescriptor('${name}'))`;
  const inOpen = (...names: string[]) =>
    job(`${pairs}.map({ open(context) { ${names.map(state).join(';')} }, map: (pair) => pair }).print();`);
  const onUse = (name: string) =>
    job(
      `let context; ${pairs}.map({ open: (given) => void (context = given), map: () => ${state(name)}.value() }).print();`,
    );

  test.each([inOpen, onUse])('is warned of once when a state has another name (%#)', async (script) => {
    const { stopAt } = runs();
    await stopAt(1, script('old'));
    expect(doubts(await stopAt(2, script('new'), { parallelism: 2 }))).toEqual([
      expect.stringMatching(/^in map, the state "new" starts empty, and nothing has asked for the checkpoint's "old"/),
    ]);
    expect(doubts(await stopAt(3, script('new')))).toEqual([]);
  });

  test('is not seen in a state that is only added, or only removed', async () => {
    const { stopAt } = runs();
    await stopAt(1, inOpen('first'));
    expect(doubts(await stopAt(2, inOpen('second', 'first')))).toEqual([]);
    expect(doubts(await stopAt(3, inOpen('second')))).toEqual([]);
  });
});
