import type { Job, JobEdge, JobNode, JobStage } from '../../plan/job.js';
import type { ConnectorSink, ConnectorSource } from '../../plan/plan.js';
import { METRIC, METRICS_PER_SUBTASK } from '../metrics.js';

export const connectorSourceOf = (node: JobNode): ConnectorSource | undefined =>
  node.kind === 'source' &&
  node.source.type !== 'collection' &&
  node.source.type !== 'sequence' &&
  node.source.type !== 'script'
    ? node.source
    : undefined;

export const connectorSinkOf = (node: JobNode): ConnectorSink | undefined =>
  node.kind === 'sink' && node.sink.type !== 'function' ? node.sink : undefined;

/** Numbers that all threads of a job see. */
export interface SharedCounters {
  metrics: Float64Array;
  /** For each loop, by its number: batches under way, and tasks whose input has not ended. */
  loops: Int32Array;
}

/**
 * Where each task of a job runs. Slot `k` runs subtask `k` of every stage; a script source's subtask has a slot of its
 * own, and so has every task when they run `apart`, as on a Flink cluster.
 */
export class Layout {
  readonly slots: number;
  /** How many of them run a script source. */
  readonly sourceSlots: number;
  readonly tasks: number;
  private readonly firstSlot: number[];
  private readonly firstMetric = [0];

  constructor(
    readonly job: Job,
    apart = false,
  ) {
    const blocks = ({ nodes }: JobStage): boolean => {
      const head = job.nodes[nodes[0]!]!;
      return apart || (head.kind === 'source' && head.source.type === 'script');
    };
    let next = Math.max(0, ...job.stages.map((stage) => (blocks(stage) ? 0 : stage.parallelism)));
    this.firstSlot = job.stages.map((stage) => (blocks(stage) ? (next += stage.parallelism) - stage.parallelism : 0));
    this.slots = next;
    this.sourceSlots = job.stages.reduce((sum, stage) => sum + (blocks(stage) ? stage.parallelism : 0), 0);
    this.tasks = job.stages.reduce((sum, { parallelism }) => sum + parallelism, 0);
    for (const { parallelism } of job.nodes)
      this.firstMetric.push(this.firstMetric.at(-1)! + parallelism * METRICS_PER_SUBTASK);
  }

  slotOf(node: number, subtask: number): number {
    return this.firstSlot[this.job.nodes[node]!.stage]! + subtask;
  }

  /** The subtask of `stage` that runs in `slot`, if any. */
  subtaskIn(stage: JobStage, slot: number): number | undefined {
    const subtask = slot - this.firstSlot[stage.id]!;
    return subtask >= 0 && subtask < stage.parallelism ? subtask : undefined;
  }

  /** Whether subtask `from` of an edge's sender has a channel to subtask `to` of its receiver. */
  connects(edge: JobEdge, from: number, to: number): boolean {
    if (edge.ship !== 'forward' && edge.ship !== 'rescale') return true;
    const [senders, receivers] = [this.job.nodes[edge.from]!.parallelism, this.job.nodes[edge.to]!.parallelism];
    return senders <= receivers
      ? Math.floor((to * senders) / receivers) === from
      : Math.floor((from * receivers) / senders) === to;
  }

  /** `allocate` gives zeroed memory of so many bytes. */
  newCounters(allocate: (bytes: number) => ArrayBufferLike): SharedCounters {
    const metrics = new Float64Array(allocate(8 * this.firstMetric.at(-1)!));
    for (let at = METRIC.watermark; at < metrics.length; at += METRICS_PER_SUBTASK) metrics[at] = -Infinity;
    const loops = new Int32Array(allocate(8 * this.job.nodes.length));
    for (const { loop, parallelism } of this.job.stages) if (loop !== undefined) loops[2 * loop + 1]! += parallelism;
    return { metrics, loops };
  }

  metricsOf({ metrics }: SharedCounters, node: number, subtask: number): Float64Array {
    const first = this.firstMetric[node]! + subtask * METRICS_PER_SUBTASK;
    return metrics.subarray(first, first + METRICS_PER_SUBTASK);
  }
}
