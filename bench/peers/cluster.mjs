// npm run bench:cluster: the word count on this machine, on a Flink cluster, and in PyFlink on that same cluster.
import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { ADDRESS, flinkEnvironment, isRunning, startCluster, stopCluster } from '../../tools/cluster/cluster.mjs';
import { flinkHome } from '../../tools/cluster/distribution.mjs';
import { jobFile, launch, median, QUICK, SCRATCH, sized } from '../support/measure.mjs';
import { report } from '../support/report.mjs';
import { CONTENDERS } from './contenders.mjs';
import { wordsFile } from './inputs.mjs';
import { program, pythonPeer } from './install.mjs';
import { checked } from './measures.mjs';
import { amount } from './tables.mjs';
import { SHARED_RECORDS } from './workloads.mjs';

const ROUNDS = QUICK ? 1 : 3;
const WORDS_PER_LINE = 10;

const busyMs = () => cpus().reduce((sum, { times }) => sum + times.user + times.nice + times.sys + times.irq, 0);

/** The resident memory of each subtask's Node process, in MiB. */
const childrenMib = () =>
  execFileSync('ps', ['-A', '-ww', '-o', 'rss=,args='], { encoding: 'utf8' })
    .split('\n')
    .filter((line) => line.includes('subtask.cjs'))
    .map((line) => parseInt(line) / 1024);

/** From the difference between a small and a large input: records a second, and the whole machine's CPU time for each. */
async function steady(run, records, prepare) {
  async function timed(size) {
    wordsFile(size);
    await prepare?.();
    const before = busyMs();
    return { ms: (await run(size)).ms, cpuMs: busyMs() - before };
  }
  const [small, large] = [await timed(SHARED_RECORDS), await timed(records)];
  const more = records - SHARED_RECORDS;
  return { rate: (1000 * more) / (large.ms - small.ms), micros: (1000 * (large.cpuMs - small.cpuMs)) / more, small };
}

function ours(...flags) {
  const { command } = CONTENDERS.sandboxed.prepare();
  return { command: (...args) => command(...args).toSpliced(1, 0, ...flags) };
}

function pyflink(mode) {
  const { python, packages } = pythonPeer('apache-flink');
  const flink = [join(flinkHome(), 'bin/flink'), 'run', '-m', ADDRESS, '-pyclientexec', python, '-pypath', packages];
  return {
    command: (...args) => [...flink, '-py', program('pyflink_jobs.py'), mode, ...args],
    env: flinkEnvironment(),
  };
}

const wordCount = (contender, records, prepare) => () =>
  steady((size) => checked(contender, 'word-count', size), records, prepare);

/** Thread mode loads a native library, which a task manager on Java 17 can do for one job only. */
const restart = () => stopCluster().then(() => startCluster());

async function copy() {
  const options = ['-m', ADDRESS, jobFile('copy-file.js'), '-'];
  const run = (words) => launch([...options, wordsFile(words), join(SCRATCH, `copy-${performance.now()}`)]);
  const { rate, micros, small } = await steady(run, sized(30e6));
  return { rate: rate / WORDS_PER_LINE, micros: micros * WORDS_PER_LINE, small };
}

async function measureAll() {
  const measures = {
    'Word count, on this machine': wordCount(ours(), sized(5e6)),
    'Word count, on the cluster': wordCount(ours('-m', ADDRESS), sized(5e6)),
    'Word count, on the cluster with `--trusted`': wordCount(ours('-m', ADDRESS, '--trusted'), sized(10e6)),
    'Lines copied from file to file, on the cluster': copy,
  };
  const runs = Object.fromEntries(Object.keys(measures).map((name) => [name, []]));
  let peakMib = 0;
  const sampler = setInterval(() => (peakMib = Math.max(peakMib, ...childrenMib())), 1000);
  // The cluster's JVMs are warm by the second job, as a session cluster's are.
  await measures['Word count, on the cluster']();
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, measure] of Object.entries(measures)) {
      runs[name].push(await measure());
      console.error(`${name}: ${amount(runs[name].at(-1).rate)} records/s`);
    }
  }
  clearInterval(sampler);
  // These are slow enough for one long run to be steady.
  runs['Word count in PyFlink on the cluster, process mode'] = [
    await wordCount(pyflink('process'), QUICK ? 5e3 : 20e3)(),
  ];
  runs['Word count in PyFlink on the cluster, thread mode'] = [
    await wordCount(pyflink('thread'), sized(600e3), restart)(),
  ];
  return { runs, peakMib };
}

function print({ runs, peakMib }) {
  const middle = (name, read) => median(runs[name].map(read));
  console.log(
    '| Job | Records a second | CPU time of the machine, µs a record | Whole process, small input |\n|---|---|---|---|',
  );
  for (const name of Object.keys(runs)) {
    const [rate, micros, ms] = [(r) => r.rate, (r) => r.micros, (r) => r.small.ms].map((read) => middle(name, read));
    console.log(`| ${name} | ${amount(rate)} | ${micros.toFixed(1)} | ${(ms / 1000).toFixed(1)} s |`);
  }
  const [here, there] = Object.keys(runs).map((name) => middle(name, ({ rate }) => rate));
  console.log('\n| Benchmark | Result | Target | From |\n|---|---|---|---|');
  report(
    'Word count, on the cluster ÷ on this machine',
    there / here,
    { atLeast: 0.5 },
    `${amount(there)} and ${amount(here)}`,
  );
  console.log(`\nThe largest Node process on the cluster took ${Math.round(peakMib)} MiB.`);
}

const wasRunning = isRunning();
await startCluster();
try {
  print(await measureAll());
} finally {
  if (!wasRunning) await stopCluster();
}
