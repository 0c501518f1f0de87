import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { pidOf, startCluster, TASK_MANAGERS } from '../../../tools/cluster/cluster.mjs';
import { job, runScript, tempFolder, unordered } from '../../support/launcher.js';
import { children, eventually, isAlive, linesIn, runRemotely, savepointIn, startRemotely } from './support.js';

const EVENTS = Array.from({ length: 6000 }, (_, n) => `${n * 10},key${(n * 7) % 211},${n % 13}\n`).join('');

/** Windows, timers, keyed state and an accumulator, into both kinds of file sink. The argument says how many attempts are slow. */
const PIPELINE = `
class Tally extends KeyedProcessFunction {
  open(context) {
    this.count = context.get_state(new ValueStateDescriptor('count'));
    context.add_accumulator('events', (this.events = new IntCounter()));
  }
  process_element(event, ctx) {
    this.events.add(1);
    this.count.update((this.count.value() ?? 0) + 1);
    ctx.timer_service().register_event_time_timer(1e9);
  }
  on_timer(time, ctx, out) { out.collect([ctx.get_current_key(), this.count.value()]); }
}
class Parse extends RichMapFunction {
  constructor(attempts) { super(); this.attempts = Number(attempts); }
  map(line) {
    if (this.get_runtime_context().get_attempt_number() < this.attempts) sleep(10);
    return line.split(',').map((field) => (isNaN(field) ? field : Number(field)));
  }
}
function main(factory, [slowAttempts]) {
  const env = factory.get_execution_environment();
  const timed = env.read_text_file('events.txt')
    .map(new Parse(slowAttempts))
    .assign_timestamps_and_watermarks(WatermarkStrategy.for_monotonous_timestamps().with_timestamp_assigner((e) => e[0]));
  const events = timed.key_by(1);
  events.time_window(seconds(2))
    .reduce((a, b) => [0, a[1], a[2] + b[2]], (key, window, [sum], out) => out.collect([window.start, key, sum[2]]))
    .write_to_directory('windows');
  timed.time_window_all(seconds(20)).reduce((a, b) => [0, '', a[2] + b[2]]).write_to_directory('totals').set_parallelism(1);
  events.process(new Tally()).write_as_text('tallies');
  print(env.execute().get_accumulator_result('events'));
}`;

const CHECKPOINTS = [
  '--checkpoint-dir',
  'state',
  '-D',
  'execution.checkpointing.interval=300ms',
  '-D',
  'execution.checkpointing.min-pause=300ms',
  '-D',
  'stream-script.batch-size=64',
];
const pipeline = (cwd, parallelism, slowAttempts, ...flags) => ({
  cwd,
  args: [slowAttempts],
  flags: ['-p', parallelism, ...CHECKPOINTS, ...flags],
});
const newFolder = () => tempFolder({ 'events.txt': EVENTS });
const written = (cwd) => ['windows', 'tallies', 'totals'].map((name) => linesIn(join(cwd, name)));
const committed = (cwd) => (existsSync(join(cwd, 'windows')) ? linesIn(join(cwd, 'windows')).length : 0);

async function expectUndisturbed({ cwd, lines, stderr }) {
  expect(lines, stderr).toEqual(['6000']);
  const local = await runScript(PIPELINE, { cwd: newFolder(), args: ['0'], flags: ['-p', '2'] });
  expect(written(cwd)).toEqual(written(local.cwd));
  expect(written(cwd)[1]).toHaveLength(211);
}

const COUNTS = readFileSync(new URL('fixtures/counts.js', import.meta.url), 'utf8');

export function recovery() {
  test('a task manager is killed in mid-job and replaced, and the files are those of an undisturbed run', async () => {
    const run = startRemotely(PIPELINE, pipeline(newFolder(), '3', '1'));
    await eventually(() => committed(run.cwd)).toBeGreaterThan(0);
    const victim = TASK_MANAGERS.map(pidOf).sort((a, b) => children([b]).length - children([a]).length)[0];
    const orphans = children([victim]).map(({ pid }) => pid);
    expect(orphans.length).toBeGreaterThan(0);
    process.kill(victim, 'SIGKILL');
    await eventually(() => orphans.filter(isAlive)).toEqual([]);
    await startCluster();
    const outcome = await run.done;
    expect(outcome.stderr).toMatch(/the job failed: .* Flink restarts it/);
    await expectUndisturbed(outcome);
  });

  test('a savepoint taken at parallelism 2 continues at 3', async () => {
    const cwd = newFolder();
    const first = startRemotely(PIPELINE, pipeline(cwd, '2', '1'));
    await eventually(() => committed(cwd)).toBeGreaterThan(0);
    const { status, stderr, stdout } = await first.stop();
    expect([status, stdout, linesIn(join(cwd, 'tallies')), children()], stderr).toEqual([130, '', [], []]);
    await expectUndisturbed(await runRemotely(PIPELINE, pipeline(cwd, '3', '0', '-s', savepointIn(stderr))));
    expect(readdirSync(join(cwd, 'tallies'))).toEqual(['1', '2', '3']);
  });

  test('a dead child and then a hung one each fail their task, and Flink restarts the job', async () => {
    const run = startRemotely(PIPELINE, pipeline(newFolder(), '2', '2', '--call-timeout', '10s'));
    await eventually(() => committed(run.cwd)).toBeGreaterThan(0);
    const first = children().map(({ pid }) => pid);
    process.kill(first.at(-1), 'SIGKILL');
    const successor = () => children().find(({ pid, vertex }) => vertex === 2 && !first.includes(pid));
    await eventually(successor).toBeDefined();
    const { pid } = successor();
    process.kill(pid, 'SIGSTOP');
    const outcome = await run.done;
    expect(outcome.stderr).toMatch(/node process of .* died with status 137[^]*node process of .* hung/);
    expect(isAlive(pid)).toBe(false);
    await expectUndisturbed(outcome);
  });

  test('a savepoint of the first format opens, at another parallelism and behind a new stateless step', async () => {
    const flags = [
      '-p',
      '3',
      '-s',
      new URL('fixtures/savepoint-1', import.meta.url).pathname,
      '--checkpoint-dir',
      'state',
    ];
    const changed = COUNTS.replace('.key_by', '.filter(() => true).key_by');
    const { lines, stderr } = await runRemotely(changed, { flags, args: ['110'] });
    expect(unordered(lines), stderr).toEqual(
      ['110 seen', ...Array.from({ length: 10 }, (_, key) => `(${key}, 11)`)].sort(),
    );
  });

  test('state that no operator claims is refused, or dropped under -n', async () => {
    const flags = ['-s', new URL('fixtures/savepoint-1', import.meta.url).pathname];
    const other = job(`env.from_elements('anew').output();`);
    expect((await runRemotely(other, { flags })).stderr).toMatch(/no operator of the job owns[^]*-n /);
    expect((await runRemotely(other, { flags: [...flags, '-n'] })).lines).toEqual(['anew']);
  });

  test('a closed socket is a stop with a savepoint, and a source that has ended stays ended', async () => {
    const server = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const script = job(`env.socket_text_stream('127.0.0.1', ${server.address().port}).union(env.from_elements('a'))
      .map((word) => [word, 1]).key_by(0).sum(1).output();`);
    const flags = ['--checkpoint-dir', 'state'];
    const run = startRemotely(script, { flags });
    const [[socket]] = await Promise.all([once(server, 'connection'), run.waitFor(/\(a, 1\)/)]);
    socket.end('a\nb\n');
    const first = await run.done;
    server.on('connection', (next) => next.end('a\n'));
    expect([first.status, unordered(first.lines)], first.stderr).toEqual([0, ['(a, 1)', '(a, 2)', '(b, 1)']]);
    const second = await runRemotely(script, {
      cwd: first.cwd,
      flags: [...flags, '-p', '2', '-s', savepointIn(first.stderr)],
    });
    expect(unordered(second.lines), second.stderr).toEqual(['(a, 3)']);
  });

  test('no checkpoint loses the records that wait for a broadcast set', async () => {
    const script = job(`
      const set = env.add_source({ bounded: true, run(ctx) { sleep(1500); ctx.collect(10); } });
      class Add extends RichMapFunction {
        map(n) {
          const context = this.get_runtime_context();
          if (context.get_attempt_number() === 0) throw new Error('once');
          return n + context.get_broadcast_variable('set')[0];
        }
      }
      env.from_elements(1, 2).map(new Add()).with_broadcast_set(set, 'set').output();`);
    const { lines, stderr } = await runRemotely(script, { flags: CHECKPOINTS });
    expect(lines, stderr).toEqual(['11', '12']);
    expect(stderr).not.toMatch(/checkpoint failed/);
  });
}
