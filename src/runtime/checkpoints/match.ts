import { labelOf, type Job, type JobNode } from '../../plan/job.js';
import type { OperatorState, SubtaskState } from '../../plan/snapshot.js';
import { stateSignature } from '../../plan/state-ids.js';
import type { Checkpoint } from './checkpoint.js';
import type { RecoveryContext, Restored } from './contract.js';
import { checkpointError } from './faults.js';

/** What is needed of a checkpoint, wherever it is stored. */
type Stored = Pick<Checkpoint, 'path' | 'blocks'> & { metadata: Pick<Checkpoint['metadata'], 'snapshot' | 'rows'> };

interface Misfit {
  problem: string;
  remedy: string;
}

const holdsData = ({ finished, position, functions, broadcast, inFlight }: SubtaskState): boolean =>
  finished === true ||
  position !== undefined ||
  broadcast !== undefined ||
  (functions ?? []).some((snapshots) => snapshots.length > 0) ||
  (inFlight?.values.length ?? 0) > 0;

/** A watermark or a count of late records is nothing to lose. */
export const holdsUnkeyedState = (operator: OperatorState): boolean =>
  operator.connector !== undefined || operator.subtasks.some(holdsData);

const orphan = ({ label, id }: OperatorState): Misfit => ({
  problem: `no operator of the job owns the state of ${label} (uid ${JSON.stringify(id)})`,
  remedy: `If ${label} is still in the script, give it .uid(${JSON.stringify(id)}) to keep its state.`,
});

function changed(operator: OperatorState, node: JobNode): Misfit | undefined {
  const now = stateSignature(node);
  if (now === operator.signature) return undefined;
  return {
    problem: `${labelOf(node)} has changed from "${operator.signature}" to "${now}"`,
    remedy: `To keep the state of ${labelOf(node)}, change it back.`,
  };
}

function regrouped(node: JobNode, before: number, now: number): Misfit | undefined {
  if (before === now) return undefined;
  return {
    problem: `the keyed state of ${labelOf(node)} was stored at max parallelism ${before}, and the job now has ${now}`,
    remedy: `To keep the keyed state, go back to set_max_parallelism(${before}).`,
  };
}

function refolded({ fold }: OperatorState, node: JobNode): string | undefined {
  if (fold === undefined || node.fold === undefined || fold === node.fold) return undefined;
  return `${labelOf(node)} goes on with ${node.fold} from results that ${fold} made. To start over, run with --fresh.`;
}

function refusal(checkpoint: Stored, misfits: Misfit[]): Error {
  const hints = [
    ...new Set(misfits.map(({ remedy }) => remedy)),
    'To drop that state and keep the rest, run with -n (--allow-non-restored-state). To start over, run with --fresh.',
  ];
  const problems = misfits.map(({ problem }) => problem).join('; ');
  return checkpointError(`cannot restore ${checkpoint.path}: ${problems}`, hints.join('\n'));
}

/** Gives each operator's state to the node with its id. What fits no node is refused, or dropped under `-n`. */
export function matchToJob(checkpoint: Stored, job: Job, { recovery, log }: RecoveryContext): Restored {
  const { snapshot, rows } = checkpoint.metadata;
  const nodes = new Map(job.nodes.map((node) => [node.stateId, node]));
  const keyedIds = new Set(rows.map(([stateId]) => stateId));
  const maxParallelism = job.settings['pipeline.max-parallelism'];
  const operators = new Map<number, OperatorState>();
  const misfits: Misfit[] = [];
  const doubts: string[] = [];
  for (const operator of snapshot.operators) {
    const node = nodes.get(operator.id);
    const keyed = keyedIds.has(operator.id);
    const misfit = node
      ? (changed(operator, node) ?? (keyed ? regrouped(node, snapshot.maxParallelism, maxParallelism) : undefined))
      : orphan(operator);
    if (node && !misfit) operators.set(node.id, operator);
    else if (misfit && (keyed || holdsUnkeyedState(operator))) misfits.push(misfit);
    const doubt = node && !misfit && keyed && refolded(operator, node);
    if (doubt) doubts.push(doubt);
  }
  if (misfits.length > 0 && !recovery.allowNonRestoredState) throw refusal(checkpoint, misfits);
  for (const { problem } of misfits) log('warn', `Dropping state from ${checkpoint.path}: ${problem}.`);
  for (const doubt of doubts) log('warn', doubt);
  return {
    operators,
    accumulators: snapshot.accumulators,
    async *blocks() {
      for await (const [stateId, block] of checkpoint.blocks()) {
        const node = nodes.get(stateId);
        if (node && operators.has(node.id)) yield [node.id, block];
      }
    },
  };
}
