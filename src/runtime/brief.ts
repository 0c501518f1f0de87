import { statSync } from 'node:fs';
import { localPath } from '../connectors/files/local-path.js';
import type { JobNodeOf } from '../plan/job.js';
import type { Assignment } from './protocol.js';

const BRIEF_BYTES = 2 ** 16;
const BRIEF_NUMBERS = 1000;

function isSmallFile(uri: string): boolean {
  try {
    const path = localPath(uri, process.cwd());
    const stats = path === undefined ? undefined : statSync(path);
    return stats?.isFile() === true && stats.size <= BRIEF_BYTES;
  } catch {
    return false;
  }
}

function mayBeBrief({ source }: JobNodeOf<'source'>): boolean {
  if (source.type === 'sequence') return source.to - source.from <= BRIEF_NUMBERS;
  return 'path' in source ? isSmallFile(source.path) : source.type !== 'kafka';
}

/**
 * Whether a launcher's worker may have little to do. It decides only how soon V8 optimises QuickJS: taking long work
 * for brief slows its first second, and the reverse holds up the exit.
 */
export const isBrief = (assignment: Assignment): boolean =>
  assignment.role !== 'slot' || assignment.job.nodes.every((node) => node.kind !== 'source' || mayBeBrief(node));
