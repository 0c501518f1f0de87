import { packInput } from '../../bridge/packed.js';
import type { Reader } from '../../connectors/connector.js';
import { END, NO_WATERMARKS } from '../../engine/batch.js';
import { connectorEdge, CREDIT, type Barrier, type ChannelMessage, type Parcel } from '../../engine/flow/messages.js';
import { Pacer } from '../../engine/pacer.js';
import { outputsOf, type Job, type JobNode } from '../../plan/job.js';
import type { Wire } from '../../plan/wire.js';

/** Where a source is, as a checkpoint holds it. */
export interface FeedState {
  position?: Wire;
  finished: boolean;
}

/** Deals one reader's chunks out to the subtasks of its source, as fast as they take them. */
export class SourceFeed {
  private readonly underWay: number[];
  private readonly pacer: Pacer;
  private readonly reading: Parameters<typeof packInput>[1];
  private turn = 0;
  private halted = false;
  private draining = false;
  private wake = (): void => {};

  /** There is no reader for a source that had already finished. */
  constructor(
    job: Job,
    readonly node: JobNode,
    private readonly reader: Reader | undefined,
    private readonly state: FeedState,
    private readonly post: (subtask: number, message: ChannelMessage) => void,
    trusted = false,
  ) {
    const json = outputsOf(job, node.id).some(({ to, chained }) => chained && job.nodes[to]!.parsesJson);
    this.reading = { trusted, json };
    this.underWay = Array.from({ length: node.parallelism }, () => 0);
    this.pacer = new Pacer(job.settings['stream-script.batch-size']);
  }

  private send(to: number, parcel: Parcel): void {
    this.post(to, { type: 'parcel', channel: { edge: connectorEdge(this.node.id), from: to, to }, parcel });
  }

  private async subtaskWithRoom(only?: number): Promise<number | undefined> {
    while (!this.halted) {
      const turns = only !== undefined ? [only] : this.underWay.map((_, i) => (this.turn + i) % this.underWay.length);
      const subtask = turns.find((each) => this.underWay[each]! < CREDIT);
      if (subtask !== undefined) return ((this.turn = subtask + 1), subtask);
      await new Promise<void>((wake) => (this.wake = wake));
    }
    return undefined;
  }

  /** Reads until the input ends, and gives true; or until it is drained or halted. */
  async run(): Promise<boolean> {
    let sent = 0;
    while (this.reader) {
      const began = performance.now();
      let subtask = await this.subtaskWithRoom();
      if (subtask === undefined) return false;
      if (sent > 0) this.pacer.observe(sent, performance.now() - began);
      const chunk = await this.reader.read(this.pacer.size);
      if (this.halted) return false;
      if (!chunk) return !this.draining;
      if (chunk.subtask !== undefined) subtask = await this.subtaskWithRoom(chunk.subtask);
      if (subtask === undefined || this.halted) return false;
      const { values, times, origin } = chunk;
      sent = values.length;
      this.state.position = chunk.position;
      this.underWay[subtask]!++;
      this.send(subtask, {
        packed: sent > 0 ? packInput(values, this.reading) : undefined,
        length: sent,
        watermarks: NO_WATERMARKS,
        idle: origin?.open.length === 0,
        times,
        origin,
      });
    }
    return true;
  }

  /** Tells the subtasks that the input has ended. */
  end(): void {
    this.state.finished = true;
    this.underWay.forEach((_, subtask) => this.send(subtask, { length: 0, watermarks: END, idle: false }));
  }

  credit(subtask: number): void {
    this.underWay[subtask]!--;
    this.wake();
  }

  /** Input that cannot be read again gives up what has already arrived. Gives whether `run` will end because of it. */
  drain(): boolean {
    this.draining = this.reader?.drain !== undefined;
    this.reader?.drain?.();
    return this.draining;
  }

  /** Gives the state that goes with the barrier. */
  sendBarrier(barrier: Barrier): FeedState {
    this.underWay.forEach((_, subtask) => this.send(subtask, { barrier }));
    if (barrier.last) this.halt();
    return { ...this.state };
  }

  halt(): void {
    this.halted = true;
    this.wake();
  }

  progress(): number | undefined {
    return this.state.finished ? 1 : this.reader?.progress?.();
  }
}
