import { setTimeout as sleep } from 'node:timers/promises';
import * as v from 'valibot';
import { Refusal, rootCause, type Rest } from './rest.js';

const throwable = v.nullish(v.object({ 'stack-trace': v.string() }));

const resultSchema = v.object({
  'job-execution-result': v.nullish(v.object({ 'failure-cause': throwable })),
});

const savepointSchema = v.object({
  operation: v.nullish(v.object({ location: v.nullish(v.string()), 'failure-cause': throwable })),
});

const exceptionsSchema = v.object({
  exceptionHistory: v.object({ entries: v.array(v.object({ stacktrace: v.string(), timestamp: v.number() })) }),
});

const checkpointsSchema = v.object({
  latest: v.object({
    completed: v.nullish(v.object({ id: v.number(), state_size: v.number(), end_to_end_duration: v.number() })),
    failed: v.nullish(v.object({ id: v.number(), failure_message: v.nullish(v.string()) })),
  }),
  counts: v.object({ completed: v.number() }),
});

const ENDS = ['FINISHED', 'CANCELED', 'FAILED'];
const LOOK_MS = 50;

/** One job, as Flink's REST API shows and steers it. */
export class FlinkJob {
  private readonly path: string;

  constructor(
    private readonly rest: Rest,
    readonly id: string,
  ) {
    this.path = `/jobs/${id}`;
  }

  get page(): string {
    return `http://${this.rest.address}/#/job/running/${this.id}/overview`;
  }

  async status(): Promise<{ status: string; ended: boolean }> {
    const { status } = await this.rest.ask(`${this.path}/status`, v.object({ status: v.string() }));
    return { status, ended: ENDS.includes(status) };
  }

  /** The stack trace that a failed job ended with. */
  async failure(): Promise<string> {
    for (;;) {
      const { 'job-execution-result': result } = await this.rest.ask(`${this.path}/execution-result`, resultSchema);
      if (result) return result['failure-cause']?.['stack-trace'] ?? 'Flink gave no reason';
      await sleep(LOOK_MS);
    }
  }

  /** Oldest first. Flink's answer may be some seconds old. */
  async exceptions(): Promise<{ stacktrace: string; timestamp: number }[]> {
    return (await this.rest.ask(`${this.path}/exceptions`, exceptionsSchema)).exceptionHistory.entries.reverse();
  }

  /** Flink's answer may be some seconds old. */
  checkpoints(): Promise<v.InferOutput<typeof checkpointsSchema>> {
    return this.rest.ask(`${this.path}/checkpoints`, checkpointsSchema);
  }

  async cancel(): Promise<void> {
    await this.rest.ask(`${this.path}?mode=cancel`, v.unknown(), { method: 'PATCH' }).catch((error: unknown) => {
      // It has ended by itself.
      if (!(error instanceof Refusal && (error.jobIsUnknown || error.status === 409))) throw error;
    });
  }

  /** Gives where the savepoint is, or why there is none. */
  async stopWithSavepoint(targetDirectory: string): Promise<{ location: string } | { reason: string }> {
    const call = { method: 'POST', body: { targetDirectory, drain: false } } as const;
    try {
      const trigger = await this.rest.ask(`${this.path}/stop`, v.object({ 'request-id': v.string() }), call);
      const path = `${this.path}/savepoints/${encodeURIComponent(trigger['request-id'])}`;
      for (; ; await sleep(LOOK_MS)) {
        const { operation } = await this.rest.ask(path, savepointSchema);
        if (operation?.location) return { location: operation.location };
        if (operation) return { reason: rootCause(operation['failure-cause']?.['stack-trace'] ?? '') };
      }
    } catch (error) {
      if (error instanceof Refusal) return { reason: rootCause(error.trace) };
      throw error;
    }
  }
}
