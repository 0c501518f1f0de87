import { expect, test } from 'vitest';
import { SteppedJob } from '../../src/runtime/stepping/stepped-job.js';
import { job } from '../support/launcher.js';
import { printed } from '../support/run.js';

/** Gives each key's sum, and how often the function has been called for that key. */
const counted = (setUp = '') => `.key_by(0).reduce({
  open(context) {
    const descriptor = new ValueStateDescriptor('calls');
    ${setUp}
    this.calls = context.get_state(descriptor);
  },
  reduce(a, b) {
    this.calls.update((this.calls.value() ?? 0) + 1);
    return [a[0], a[1] + b[1], this.calls.value()];
  },
})`;
const ONES = `env.from_elements('a', 'b', 'a', 'b', 'a').map((key) => [key, 1, 0]).set_parallelism(1)`;

const step = (setUp?: string) => {
  const source = job(`env.from_host('in').map((key) => [key, 1, 0])${counted(setUp)}.to_host('out');`);
  return SteppedJob.start({ script: { path: 'job.js', source, packages: [], cwd: '.' }, args: [], settings: {} });
};

test.each([
  ['in the sandbox', '', false],
  ['under --trusted', '', true],
  ['on the disk backend', `env.set_state_backend(new DiskStateBackend('state'));`, false],
])('the function of a rolling reduce has state for each key %s', async (_, setUp, trusted) => {
  const lines = await printed(`${setUp} ${ONES}${counted()}.output();`, { parallelism: 2, limits: { trusted } });
  expect(lines.join(' ')).toBe('(a, 1, 0) (a, 2, 1) (a, 3, 2) (b, 1, 0) (b, 2, 1)');
});

test.each([false, true])('in BATCH it emits only the last result of each key (trusted: %s)', async (trusted) => {
  const body = `env.generate_sequence(0, 8999).map((n) => [n % 3000, 1, 0])${counted()}.output();`;
  const lines = await printed(body, { settings: { 'execution.runtime-mode': 'BATCH' }, limits: { trusted } });
  expect(lines).toEqual(Array.from({ length: 3000 }, (_, key) => `(${key}, 3, 2)`).sort());
});

test('its state is restored at another parallelism', async () => {
  const stepped = await step();
  stepped.push('in', ['a', 'a', 'b']);
  await stepped.restart(stepped.checkpoint(), { 'parallelism.default': '3' });
  stepped.push('in', ['a']);
  expect(stepped.output.at(-1)!.value).toEqual(['a', 3, 2]);
});

test('its state expires, and its result does not', async () => {
  const stepped = await step('descriptor.enable_time_to_live(StateTtlConfig.new_builder(100).build());');
  stepped.push('in', ['a', 'a']);
  const held = stepped.census();
  stepped.advance(1000);
  expect(stepped.census()).toBeLessThan(held);
  stepped.push('in', ['a']);
  expect(stepped.output.at(-1)!.value).toEqual(['a', 3, 1]);
});
