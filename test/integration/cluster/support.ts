import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { ADDRESS, LOGS, pidOf, TASK_MANAGERS } from '../../../tools/cluster/cluster.mjs';
import { runScript, startScript, type Launch, type ScriptOptions } from '../../support/launcher.js';

const remote = ({ flags = [], ...options }: ScriptOptions): ScriptOptions => ({
  timeoutMs: 180_000,
  ...options,
  flags: ['-m', ADDRESS, ...flags],
});

export const runRemotely = (source: string, options: ScriptOptions = {}) => runScript(source, remote(options));
export const startRemotely = (source: string, options: ScriptOptions = {}) => startScript(source, remote(options));

export const ask = async (path: string, init?: RequestInit) => (await fetch(`http://${ADDRESS}${path}`, init)).json();

export const eventually = <T>(look: () => T) => expect.poll(look, { timeout: 90_000, interval: 100 });

export const jobIdOf = async (run: Launch) => (await run.waitFor(/running\/([\da-f]{32})/, 'stderr'))[1];

export const statusOf = async (id: string) => (await ask(`/jobs/${id}/status`)).status;

export const savepointIn = (stderr: string) => /To resume it, run with -s (\S+)/.exec(stderr)[1];

/** The Node processes that the given task managers have started. */
export function children(parents = TASK_MANAGERS.map(pidOf)) {
  const lines = execFileSync('ps', ['-A', '-ww', '-o', 'pid=,ppid=,args='], { encoding: 'utf8' }).split('\n');
  return lines.flatMap((line) => {
    const [, pid, parent, vertex] = /^\s*(\d+)\s+(\d+) .*subtask\.cjs (\d+)/.exec(line) ?? [];
    return parents.includes(Number(parent)) ? [{ pid: Number(pid), vertex: Number(vertex) }] : [];
  });
}

export function isAlive(pid: number) {
  try {
    return !/^Z/.test(execFileSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' }).trim());
  } catch {
    return false;
  }
}

export const outFiles = () =>
  readdirSync(LOGS)
    .filter((name) => /taskexecutor.*\.out$/.test(name))
    .map((name) => readFileSync(join(LOGS, name), 'utf8'))
    .join('');

/** The lines of a folder's visible files, sorted. */
export const linesIn = (folder: string) =>
  readdirSync(folder)
    .filter((name) => !name.startsWith('.'))
    .flatMap((name) => readFileSync(join(folder, name), 'utf8').split('\n').slice(0, -1))
    .sort();
