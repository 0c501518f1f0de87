import { expect, test } from 'vitest';
import { ownStorage, shownPath, withClusterStorage } from '../../src/cluster/storage.js';
import { FLINK_MAGIC } from '../../src/runtime/checkpoints/format/frames.js';
import { writeFiles } from '../support/launcher.js';
import { planned } from './support.js';

const CHECKPOINTED = 'env.enable_checkpointing(100).from_elements(1).output();';

async function folderOf(folder) {
  const { request, job, cwd } = await planned(CHECKPOINTED, { 'execution.checkpointing.dir': folder });
  return (await ownStorage(request, job, 0)).checkpoints.replace(cwd, '/cwd');
}

test('a folder is made absolute, with no escapes, and a URI needs a grant unless the user named it', async () => {
  expect(await folderOf('a b/é%20')).toBe('file:///cwd/a b/é%20');
  expect(shownPath('file:/cwd/a b/é%20')).toBe('/cwd/a b/é%20');
  for (const uri of ['s3://named/state', 'hdfs://granted/state']) expect(await folderOf(uri)).toBe(uri);
  await expect(folderOf('s3://other/state')).rejects.toMatchObject({ code: 'PERMISSION_DENIED' });
  await expect(folderOf('../beside')).rejects.toMatchObject({ code: 'PERMISSION_DENIED' });
  for (const uri of ['hdfs:///state', 's3://a b/state']) await expect(folderOf(uri)).rejects.toThrow(/names no host/);
});

test('backslashes, which Flink takes for slashes, do not lead out of a granted folder', async () => {
  await expect(folderOf('a\\..\\..\\beside')).rejects.toThrow(/backslash|not allowed/);
});

test("the cluster's folders serve a job that names none, and a later execute() has its own", () => {
  const cluster = new Map([
    ['state.checkpoints.dir', 's3://b/checks/'],
    ['execution.checkpointing.savepoint-dir', 's3://b/saves'],
  ]);
  expect(withClusterStorage({}, new Map(), 0)).toEqual({});
  expect(withClusterStorage({}, cluster, 0)).toEqual({ checkpoints: 's3://b/checks', savepoints: 's3://b/saves' });
  expect(withClusterStorage({ checkpoints: 'file:///own' }, cluster, 1)).toEqual({
    checkpoints: 'file:///own/execute-2',
    savepoints: 'file:///own/execute-2',
  });
});

const ID = '0f'.repeat(16);

test.each([
  ['savepoint-1', '', 0],
  [`${ID}/chk-7`, '/_metadata', 0],
  ['execute-2/savepoint-1', '/', 1],
  [`execute-2/${ID}/chk-7`, '', 1],
  [`execute-3/${ID}/chk-7`, '/_metadata', 2],
])('-s %s%s is for the execute() at place %i alone', async (folder, ending, owner) => {
  const { request, job, cwd } = await planned(CHECKPOINTED);
  const magic = Buffer.alloc(4);
  magic.writeUInt32BE(FLINK_MAGIC);
  writeFiles(cwd, { [`${folder}/_metadata`]: magic });
  const resuming = { ...request, recovery: { savepoint: folder + ending } };
  const origins = await Promise.all([0, 1, 2].map(async (place) => (await ownStorage(resuming, job, place)).origin));
  expect(origins.map(Boolean)).toEqual([0, 1, 2].map((place) => place === owner));
});

test('a mistyped savepoint of a later execute() is refused before the first runs again', async () => {
  const { request, job } = await planned(CHECKPOINTED);
  const resuming = { ...request, recovery: { savepoint: 'execute-2/savepoint-1' } };
  await expect(ownStorage(resuming, job, 0)).rejects.toThrow(/there is no savepoint at/);
});
