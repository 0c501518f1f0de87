import { setTimeout as sleep } from 'node:timers/promises';
import * as v from 'valibot';
import { StreamScriptError } from '../plan/errors.js';
import { plural } from '../plan/units.js';
import type { Rest } from './rest.js';

const overviewSchema = v.object({
  'flink-version': v.string(),
  'slots-total': v.number(),
  'slots-available': v.number(),
});

const configSchema = v.array(v.object({ key: v.string(), value: v.string() }));

/** A job that has just ended gives its slots back a moment later. */
const SLOT_WAIT_MS = 3000;

export async function checkVersion(rest: Rest): Promise<void> {
  const { 'flink-version': version } = await rest.ask('/overview', overviewSchema);
  if (version.startsWith('2.')) return;
  throw new StreamScriptError(
    'IO_ERROR',
    `the cluster at ${rest.address} runs Flink ${version.slice(0, 40)}, and that version is not supported`,
    { hint: 'stream-script needs a Flink 2.x session cluster.' },
  );
}

/** The settings that the cluster was started with. */
export async function clusterSettings(rest: Rest): Promise<Map<string, string>> {
  const settings = new Map((await rest.ask('/jobmanager/config', configSchema)).map(({ key, value }) => [key, value]));
  if (settings.get('web.submit.enable') !== 'false') return settings;
  throw new StreamScriptError('IO_ERROR', `the Flink cluster at ${rest.address} takes no jobs over REST`, {
    hint: 'Start it with web.submit.enable: true.',
  });
}

/** Flink would wait five minutes for slots before it said so. */
export async function checkSlots(rest: Rest, settings: Map<string, string>, needed: number): Promise<void> {
  // These start task managers when a job asks for them.
  if (/^(kubernetes|yarn)/.test(settings.get('execution.target') ?? '')) return;
  for (const began = Date.now(); ; await sleep(100)) {
    const { 'slots-total': total, 'slots-available': free } = await rest.ask('/overview', overviewSchema);
    if (free >= needed) return;
    if (total >= needed && Date.now() - began < SLOT_WAIT_MS) continue;
    const lower = free > 0 ? `Lower the parallelism to ${free}, add` : 'Add';
    throw new StreamScriptError(
      'IO_ERROR',
      `too few slots: the job needs ${plural(needed, 'slot')}, and the Flink cluster at ${rest.address} has ${free} free of ${total}`,
      { hint: `${lower} task managers${free < total ? ', or end another job' : ''}.` },
    );
  }
}
