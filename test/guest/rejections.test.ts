import { describe, expect, it } from 'vitest';
import { job, launch, runScript, startScript } from '../support/launcher.js';

const FAIL = `async function fail(why) {\n  throw new Error(why);\n}\n`;

describe.each([
  ['in the sandbox', []],
  ['under --trusted', ['--trusted']],
])('a rejected promise %s', (_, flags) => {
  const outcomeOf = (source: string, files = {}) => runScript(FAIL + source, { flags, files });
  const reported = { status: 1, stderr: expect.stringMatching(/^error: Error: lost\n[^]*job\.js:2:\d+\n/) };

  it('is reported with its line when main leaves it unhandled, after the job has run', async () => {
    const outcome = await outcomeOf(job(`fail('lost'); env.from_elements(1).async_map(async (n) => n).output();`));
    expect(outcome).toMatchObject({ ...reported, lines: ['1'] });
  });

  it('is reported in place of the wait that it made endless', async () => {
    const source = `const main = () => new Promise((resolve) => fail('lost').then(resolve));`;
    expect(await outcomeOf(source)).toMatchObject(reported);
  });

  it('fails the job when a function leaves it unhandled', async () => {
    const outcome = await outcomeOf(job(`env.from_elements(1).map((n) => (fail('lost'), n)).output();`));
    expect(outcome).toMatchObject(reported);
    expect(outcome.stderr).toContain('in a promise that nothing handles');
  });

  it('is no error if it is handled, however late', async () => {
    const source = `const early = fail('at the top level');
      async function main(factory) {
        const late = fail('before the job');
        await import('./broken.js').catch(() => print('import'));
        const env = factory.get_execution_environment();
        env.from_elements(1)
          .map((n) => ((async () => fail('in a map'))().catch(() => {}), n))
          .async_map((n) => fail('in async_map').catch(() => n))
          .output();
        env.execute();
        for (const promise of [early, late]) await promise.catch((error) => print(error.message));
      }`;
    expect(await outcomeOf(source, { 'broken.js': `throw new Error('broken');` })).toMatchObject({
      status: 0,
      stderr: '',
      lines: ['import', '1', 'at the top level', 'before the job'],
    });
  });
});

it('takes no async function that a stop broke off for a failure', async () => {
  const body = `env.from_elements(1).map({ map() { (async () => { print('in'); for (;;) sleep(5); })(); }, close: () => print('closed') }).output();`;
  const run = startScript(job(body));
  await run.waitFor(/in/);
  expect(await run.stop('SIGTERM')).toMatchObject({ status: 143, lines: ['in', 'closed'] });
});

it('is shown by the REPL, which goes on', async () => {
  const { stdout, stderr } = await launch(['repl'], { input: `void Promise.reject(new Error('lost'))\n6 * 7\n` });
  expect(stderr.match(/error: Error: lost/g)).toHaveLength(1);
  expect(stdout).toContain('42');
});
