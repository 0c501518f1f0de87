import { expect, test } from 'vitest';
import { flinkSettings } from '../../src/cluster/flink-settings.js';
import { planned } from './support.js';

const settingsOf = async (settings, folder?) =>
  flinkSettings((await planned('env.from_elements(1).output();', settings)).job, folder);

test('a job without checkpoints names no interval and is not restarted', async () => {
  const { configuration } = await settingsOf({}, 'file:///state');
  expect(configuration['restart-strategy.type']).toBe('disable');
  expect(Object.keys(configuration).filter((key) => /checkpointing\.(interval|dir)/.test(key))).toEqual([]);
});

test("with checkpoints Flink restarts without end, and the runner counts the script's failures", async () => {
  expect(await settingsOf({ 'execution.checkpointing.interval': '1ms' }, 'file:///state')).toMatchObject({
    scriptRestarts: 3,
    configuration: {
      'execution.checkpointing.interval': '10 ms',
      'execution.checkpointing.dir': 'file:///state',
      'restart-strategy.type': 'exponential-delay',
    },
  });
});

test.each([
  ['fixed-delay', { attempts: '1', delay: '1000 ms' }],
  ['failure-rate', { 'max-failures-per-interval': '1', 'failure-rate-interval': '60000 ms', delay: '1000 ms' }],
  [
    'exponential-delay',
    {
      ...{ 'initial-backoff': '1000 ms', 'max-backoff': '60000 ms', 'reset-backoff-threshold': '3600000 ms' },
      ...{ 'backoff-multiplier': '1.5', 'jitter-factor': '0.1', 'attempts-before-reset-backoff': '2147483647' },
    },
  ],
])('%s is left to Flink, with a unit on each duration and on nothing else', async (type, expected) => {
  const { configuration, scriptRestarts } = await settingsOf({ 'restart-strategy.type': type });
  expect([configuration['restart-strategy.type'], scriptRestarts]).toEqual([type, -1]);
  for (const [key, value] of Object.entries(expected))
    expect(configuration[`restart-strategy.${type}.${key}`], key).toBe(value);
});
