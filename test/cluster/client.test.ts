import { chmodSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { job, ROOT, start, tempFolder } from '../support/launcher.js';
import { flink } from './support.js';

/** Submits from a machine with an empty cache, whose `mvn`, if it has one, is this program. */
function submit(address, maven?) {
  const files = maven && { 'bin/mvn': `#!${process.execPath}\n${maven}` };
  const cwd = tempFolder({ 'job.js': job('env.from_elements(1).output();'), ...files });
  if (maven) chmodSync(join(cwd, 'bin/mvn'), 0o755);
  const env = { PATH: join(cwd, 'bin'), XDG_CACHE_HOME: join(cwd, 'cache') };
  return start([join(ROOT, 'bin/stream-script.cjs'), '-m', address, 'job.js'], { command: process.execPath, cwd, env });
}

test('a missing Maven is named, with the way round it', async () => {
  const { status, stderr } = await submit((await flink('2.0.0', 4)).address).done;
  expect([status, stderr]).toEqual([1, expect.stringMatching(/mvn is not on the PATH[^]*copy \S+\.jar/)]);
});

test('a stop during the build ends it, leaves nothing behind and submits nothing', async () => {
  const { address, asked } = await flink('2.0.0', 4);
  const run = submit(address, `require('fs').writeFileSync('../../../began', ''); setTimeout(() => {}, 120_000);`);
  await expect.poll(() => existsSync(join(run.cwd, 'began')), { timeout: 50_000 }).toBe(true);
  const { status, stderr } = await run.stop('SIGTERM');
  expect([status, readdirSync(join(run.cwd, 'cache/stream-script'))], stderr).toEqual([143, []]);
  expect(asked).not.toContain('/jars/upload');
});

test('a job manager that has forgotten the job is not waited for', async () => {
  const jobid = '0f'.repeat(16);
  const { address } = await flink('2.0.0', 4, [], {
    '/jars/upload': { filename: '/uploads/job.jar' },
    '/jars/job.jar/run': { jobid },
    [`/jobs/${jobid}/status`]: { errors: ['Internal server error.', 'FlinkJobNotFoundException: Could not find'] },
  });
  const { status, stderr } = await submit(address, `require('fs').mkdirSync('target/classes', { recursive: true });`)
    .done;
  expect([status, stderr]).toEqual([1, expect.stringMatching(/no longer knows the job[^]*has been restarted/)]);
});
