import { dirname, delimiter } from 'node:path';
import { LAUNCHER } from '../support/measure.mjs';
import { flinkOnJvm, javaPeer, ourselves, program, pythonPeer } from './install.mjs';

const streamScript = (...flags) => ({
  flags,
  prepare: () => ({
    ...ourselves(),
    command: (...args) => [LAUNCHER, ...flags, program('jobs.js'), '-', ...args],
  }),
});

const pyflink = (mode) => () => {
  const peer = pythonPeer('apache-flink');
  return {
    ...peer,
    jvm: flinkOnJvm(),
    command: (...args) => [peer.python, program('pyflink_jobs.py'), mode, ...args],
    // Flink's scripts look for `python`, and thread mode's embedded interpreter for its packages.
    env: { PATH: dirname(peer.python) + delimiter + process.env.PATH, PYTHONPATH: peer.packages },
  };
};

function bytewax() {
  const peer = pythonPeer('bytewax');
  const call = (args) => `bytewax_jobs:build(${args.map((arg) => JSON.stringify(arg)).join(', ')})`;
  return {
    ...peer,
    command: (...args) => [peer.python, '-m', 'bytewax.run', call(args)],
    env: { PYTHONPATH: program(''), PYTHONDONTWRITEBYTECODE: '1' },
  };
}

function java() {
  const peer = javaPeer();
  return { ...peer, command: (...args) => ['java', '-cp', peer.classPath, 'FlinkJobs', ...args] };
}

/**
 * All run at parallelism 1, with default settings, and may use every core. `prepare` installs one and gives its
 * `version`, `bytes`, `env`, `command(workload, input, output)` and, for Flink, `jvm`, which names its class archive.
 * Ours have launcher `flags`. `guess` holds rough records a second, which only choose the sizes of the inputs.
 */
export const CONTENDERS = {
  sandboxed: { title: 'stream-script', ...streamScript(), guess: { 'word-count': 500e3, q5: 80e3, others: 220e3 } },
  trusted: {
    title: 'stream-script --trusted',
    ...streamScript('--trusted'),
    guess: { 'word-count': 1.5e6, q5: 200e3, others: 500e3 },
  },
  bytewax: {
    title: 'Bytewax',
    prepare: bytewax,
    guess: { 'word-count': 500e3, q5: 25e3, q11: 70e3, 'json-windows': 100e3, others: 200e3 },
  },
  'pyflink-process': {
    title: 'PyFlink, process mode',
    prepare: pyflink('process'),
    guess: { 'word-count': 1e3, 'json-windows': 5e3, timers: 600, q5: 300, q11: 300, others: 15e3 },
  },
  'pyflink-thread': {
    title: 'PyFlink, thread mode',
    prepare: pyflink('thread'),
    guess: { 'word-count': 25e3, q1: 50e3, q3: 50e3, q5: 1200, q11: 1200, others: 8e3 },
  },
  java: { title: 'Flink in Java', prepare: java, guess: { 'word-count': 1.5e6, q5: 150e3, q11: 250e3, others: 350e3 } },
};
