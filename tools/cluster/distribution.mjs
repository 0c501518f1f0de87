import { spawnSync } from 'node:child_process';
import { existsSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

export const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'stream-script');

export const FLINK_VERSION = '2.3.0';

/** The folder of a stock Flink: `FLINK_HOME`, or the one that two PyPI packages hold between them. */
export function flinkHome() {
  if (process.env.FLINK_HOME) return process.env.FLINK_HOME;
  const folder = join(CACHE, `flink-${FLINK_VERSION}`);
  if (!existsSync(folder)) {
    console.error(`Downloading Flink ${FLINK_VERSION} to ${folder}`);
    const partial = `${folder}.partial`;
    rmSync(partial, { recursive: true, force: true });
    const packages = ['apache-flink', 'apache-flink-libraries'].map((name) => `${name}==${FLINK_VERSION}`);
    const pip = ['-m', 'pip', 'install', '--no-deps', '--no-compile', '--target', partial, ...packages];
    const { status, error, stderr } = spawnSync(process.env.PYTHON || 'python3', pip, { encoding: 'utf8' });
    if (status !== 0) {
      throw new Error(
        `pip could not fetch Flink: ${error?.message ?? stderr.slice(-2000)}\n` +
          'It needs Python 3.9 to 3.12 (set PYTHON to choose one). Or set FLINK_HOME to a Flink 2 that you have.',
      );
    }
    renameSync(partial, folder);
  }
  return join(folder, 'pyflink');
}
