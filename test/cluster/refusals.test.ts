import { once } from 'node:events';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { runScript as embed } from '../../src/index.js';
import { job, launch, runScript, tempFolder } from '../support/launcher.js';
import { flink, serve } from './support.js';

const SIMPLE = job(`env.from_elements(1).output();`);

describe('before the cluster is asked', () => {
  test.each([
    [
      'const loop = env.from_elements(1).iterate(); loop.close_with(loop.filter(() => false)); loop.output();',
      /iterate cannot run on a Flink cluster: Flink 2 has no iterations/,
    ],
    ['env.read_stdin().output();', /read_stdin cannot run on a Flink cluster/],
    [`env.read_text_file('missing.txt').output();`, /missing\.txt/],
    [`env.from_elements(1).write_as_text('job.js');`, /not allowed to write/],
    [
      `env.enable_checkpointing(100).get_checkpoint_config().set_checkpoint_storage('s3://bucket/state'); env.from_elements(1).output();`,
      /--allow-net bucket/,
    ],
  ])('%s is refused', async (body, error) => {
    const { address, asked } = await flink('2.0.0', 4);
    const { status, stderr } = await runScript(job(body), { flags: ['-m', address] });
    expect([status, asked]).toEqual([1, []]);
    expect(stderr).toMatch(error);
  });

  test('an embedded script is refused its inputs by name, and a cluster that it has no grant for', async () => {
    const { address, asked } = await flink('2.0.0', 4);
    const source = (body) => `function main(f) {
      const env = f.create_remote_environment('127.0.0.1', ${address.split(':')[1]}); ${body}.output(); env.execute(); }`;
    const fromHost = embed({ source: source(`env.from_host('in')`), inputs: { in: [1] }, allow: { net: [address] } });
    await expect(fromHost).rejects.toThrow(/from_host cannot run on a Flink cluster/);
    await expect(embed({ source: source('env.from_elements(1)') })).rejects.toMatchObject({
      code: 'PERMISSION_DENIED',
    });
    expect(asked).toEqual([]);
  });

  test('-m lets the job go to the cluster under --restricted, and does not let the script connect there', async () => {
    const { address } = await flink('1.20.1', 4);
    const flags = ['--restricted', '-m', address];
    expect((await runScript(SIMPLE, { flags })).stderr).toMatch(/runs Flink 1\.20\.1/);
    const socket = job(`env.from_elements(1).write_to_socket('127.0.0.1', ${address.split(':')[1]});`);
    expect((await runScript(socket, { flags })).stderr).toMatch(/not allowed to connect/);
  });

  test('a package of create_remote_environment needs a grant', async () => {
    const files = { '.secret/keys.js': 'export default 1;' };
    const { stderr } = await runScript(`function main(f) { f.create_remote_environment('127.0.0.1', 1, '.secret'); }`, {
      files,
    });
    expect(stderr).toMatch(/not allowed to read the package/);
  });

  test('state from one machine is not offered to a cluster', async () => {
    const cwd = tempFolder({ 'saved/_metadata': 'SSCHKPT\n' });
    const { address } = await flink('2.0.0', 4);
    const { stderr } = await runScript(SIMPLE, { cwd, flags: ['-m', address, '-s', 'saved'] });
    expect(stderr).toContain(`${join(cwd, 'saved')} was not written by Flink`);
  });

  test('a detached job cannot collect', async () => {
    const { address } = await flink('2.0.0', 4);
    const script = `function main(f) { f.get_execution_environment().from_elements(1).execute_and_collect(); }`;
    expect((await runScript(script, { flags: ['-d', '-m', address] })).stderr).toMatch(
      /detached job cannot return records/,
    );
  });

  test('create_local_environment stays here under -m', async () => {
    const { address, asked } = await flink('2.0.0', 4);
    const script = `function main(f) { print(f.create_local_environment(1).from_elements(7).execute_and_collect()); }`;
    expect([(await runScript(script, { flags: ['-m', address] })).lines, asked]).toEqual([['(7)'], []]);
  });
});

describe('a cluster that will not do', () => {
  const failure = async (address, ...flags) => {
    const { status, stderr } = await runScript(SIMPLE, { flags: ['-m', address, ...flags] });
    expect(status).toBe(1);
    return stderr;
  };

  test('is not there', async () => {
    const { address, server } = await serve({});
    await once(server.close(), 'close');
    expect(await failure(address)).toContain(
      `cannot reach the Flink cluster at ${address}: nothing is listening there`,
    );
  });

  test('is some other server', async () => {
    expect(await failure((await serve({})).address)).toMatch(/does not answer as Flink does[^]*REST port/);
  });

  test('has another version', async () => {
    expect(await failure((await flink('1.20.1', 4)).address)).toMatch(
      /Flink 1\.20\.1, and that version is not supported[^]*Flink 2\.x/,
    );
  });

  test('has too few slots', async () => {
    const stderr = await failure(`http://${(await flink('2.1.0', 4)).address}/`, '-p', '5');
    expect(stderr).toMatch(/too few slots: the job needs 5 slots, .* has 4 free of 4[^]*Lower the parallelism to 4/);
  });

  test('takes no jars', async () => {
    const { address } = await flink('2.1.0', 4, [{ key: 'web.submit.enable', value: 'false' }]);
    expect(await failure(address)).toMatch(/takes no jobs over REST/);
  });
});

test.each([
  [['-m', 'flink', 'job.js'], /HOST:PORT/],
  [['-d', 'job.js'], /--detached is for a job on a cluster/],
  [['-m', '127.0.0.1:1', '--ui', 'job.js'], /cannot be used with/],
  [['web', '-m', '127.0.0.1:1'], /takes no -m/],
])('%j is wrong usage', async (argv, error) => {
  const { status, stderr } = await launch(argv, { cwd: tempFolder({ 'job.js': SIMPLE }) });
  expect(stderr).toMatch(error);
  expect(status).toBe(2);
});
