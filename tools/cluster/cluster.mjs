import { execFile, spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { parse, stringify } from 'yaml';
import { CACHE, flinkHome } from './distribution.mjs';

const [HOST, PORT] = ['127.0.0.1', 8081];
export const ADDRESS = `${HOST}:${PORT}`;

const FOLDER = join(CACHE, 'cluster');
const [CONF, PIDS] = [join(FOLDER, 'conf'), join(FOLDER, 'pids')];
export const LOGS = join(FOLDER, 'log');

const SLOTS = 2;
const JOB_MANAGER = { name: 'jobs', script: 'jobmanager.sh', daemon: 'standalonesession' };
const taskManager = (name) => ({ name, script: 'taskmanager.sh', daemon: 'taskexecutor' });
export const TASK_MANAGERS = [taskManager('tasks-1'), taskManager('tasks-2')];

const SETTINGS = {
  'rest.address': HOST,
  'rest.bind-address': HOST,
  'rest.port': PORT,
  'jobmanager.rpc.address': HOST,
  'jobmanager.bind-host': HOST,
  'jobmanager.memory.process.size': '1600m',
  'taskmanager.host': HOST,
  'taskmanager.bind-host': HOST,
  'taskmanager.memory.process.size': '1728m',
  'taskmanager.numberOfTaskSlots': SLOTS,
  // Flink's own settings take twenty seconds to miss a task manager.
  'heartbeat.interval': '1 s',
  'io.tmp.dirs': join(FOLDER, 'tmp'),
  'web.tmpdir': join(FOLDER, 'tmp'),
};

const pidFile = ({ name, daemon }) => join(PIDS, `flink-${name}-${daemon}.pid`);

/** Undefined unless the process is alive and is still ours: its number may have gone to another. */
export function pidOf(member) {
  if (!existsSync(pidFile(member))) return undefined;
  const pid = readFileSync(pidFile(member), 'utf8').trim().split('\n').at(-1);
  const { stdout } = spawnSync('ps', ['-ww', '-o', 'args=', '-p', pid], { encoding: 'utf8' });
  return stdout?.includes(join(LOGS, `flink-${member.name}-`)) ? Number(pid) : undefined;
}

const members = () => [JOB_MANAGER, ...TASK_MANAGERS];

export const isRunning = () => members().some(pidOf);

const ask = (path) =>
  fetch(`http://${ADDRESS}${path}`, { signal: AbortSignal.timeout(5000) })
    .then((response) => response.json())
    .catch(() => undefined);

function configure(home) {
  rmSync(FOLDER, { recursive: true, force: true });
  for (const folder of [CONF, PIDS, LOGS, SETTINGS['io.tmp.dirs']]) mkdirSync(folder, { recursive: true });
  // The distribution's own file has the flags that open Java's modules to Flink.
  const { env } = parse(readFileSync(join(home, 'conf/config.yaml'), 'utf8'));
  writeFileSync(join(CONF, 'config.yaml'), stringify({ env, ...SETTINGS }, { lineWidth: 0 }));
  for (const name of ['log4j.properties', 'log4j-cli.properties'])
    copyFileSync(join(home, 'conf', name), join(CONF, name));
}

/** What Flink's scripts and its `flink` command need to find this cluster. */
export const flinkEnvironment = () => ({ FLINK_CONF_DIR: CONF, FLINK_LOG_DIR: LOGS, FLINK_PID_DIR: PIDS });

async function launch(home, member, env) {
  rmSync(pidFile(member), { force: true });
  await promisify(execFile)('bash', [join(home, 'bin', member.script), 'start'], {
    cwd: FOLDER,
    env: { ...env, ...flinkEnvironment(), FLINK_IDENT_STRING: member.name },
  });
}

/** Starts whichever of the cluster's processes are not running, with `env`, and waits for their slots. */
export async function startCluster(env = process.env) {
  const java = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, 'bin', 'java') : 'java';
  if (spawnSync(java, ['-version']).status !== 0) throw new Error('Flink needs Java 11 or later on the PATH.');
  const home = flinkHome();
  if (!pidOf(JOB_MANAGER) && (await ask('/overview')))
    throw new Error(`another server is listening on ${ADDRESS}. Stop it first.`);
  if (!isRunning()) configure(home);
  const listed = async () => (await ask('/taskmanagers'))?.taskmanagers?.map(({ id }) => id) ?? [];
  const before = await listed();
  const missing = members().filter((member) => !pidOf(member));
  await Promise.all(missing.map((member) => launch(home, member, env)));
  const newcomers = missing.filter((member) => member !== JOB_MANAGER).length;
  for (const began = Date.now(); Date.now() - began < 120_000 && members().every(pidOf); await sleep(250)) {
    const now = await listed();
    if (now.length === TASK_MANAGERS.length && now.filter((id) => !before.includes(id)).length >= newcomers) return;
  }
  await stopCluster();
  throw new Error(`Flink did not come up on ${ADDRESS}. Its logs are in ${LOGS}.`);
}

/** Gives whether anything was running. */
export async function stopCluster() {
  const running = isRunning();
  for (const signal of ['SIGTERM', 'SIGKILL']) {
    for (const pid of members().map(pidOf)) if (pid) process.kill(pid, signal);
    for (let waited = 0; waited < 10_000 && isRunning(); waited += 100) await sleep(100);
  }
  return running;
}
