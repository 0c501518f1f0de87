import { expect, test } from 'vitest';
import { SteppedJob } from '../../src/runtime/stepping/stepped-job.js';
import { job } from '../support/launcher.js';

const start = (body: string) =>
  SteppedJob.start({ script: { path: 'job.js', source: job(body), packages: [], cwd: '.' }, args: [], settings: {} });
const taken = (stepped: SteppedJob) => stepped.output.splice(0).map(({ value }) => value);

test('a processing-time window fires when the virtual clock has passed its end', async () => {
  const stepped = await start(`env.from_host('in').key_by(0).time_window(100).sum(1).to_host('out');`);
  stepped.push('in', [
    ['a', 1],
    ['a', 2],
  ]);
  stepped.advance(99);
  expect(taken(stepped)).toEqual([]);
  stepped.advance(1);
  expect(taken(stepped)).toEqual([['a', 3]]);
  expect(stepped.census()).toBe(0);
});

test('a restart at another parallelism goes on from the checkpoint', async () => {
  const stepped = await start(
    `env.from_host('in').key_by(0).window(TumblingEventTimeWindows.of(5)).sum(1).to_host('out');`,
  );
  stepped.push(
    'in',
    [
      ['a', 1],
      ['b', 2],
    ],
    [1, 2],
  );
  const saved = stepped.checkpoint();
  stepped.push('in', [['a', 100]], [3]);
  await stepped.restart(saved, { 'parallelism.default': '3' });
  stepped.push('in', [['a', 10]], [4]);
  stepped.watermark('in', 4);
  expect(taken(stepped).sort()).toEqual([
    ['a', 11],
    ['b', 2],
  ]);
});

test('a stepped script starts at get_plan, and its replay is given the clock that its first run read', async () => {
  const source = `function get_plan(factory) {
    const [env, began] = [factory.get_execution_environment(), Date.now()];
    env.from_host('in').map(() => Date.now() - began).to_host('out');
    return env;
  }`;
  const script = { path: 'job.js', source, packages: [], cwd: '.' };
  const stepped = await SteppedJob.start({ script, args: [], settings: {} });
  stepped.advance(40);
  await stepped.restart();
  stepped.push('in', ['now']);
  expect(taken(stepped)).toEqual([40]);
});
