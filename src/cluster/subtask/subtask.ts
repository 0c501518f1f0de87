import type { Writable } from 'node:stream';
import { isDeepStrictEqual } from 'node:util';
import { deserialize } from 'node:v8';
import { locate } from '../../bridge/modules/locate.js';
import type { ChannelId, Records } from '../../engine/flow/messages.js';
import { formatFailure, toFailure } from '../../plan/errors.js';
import { takesCheckpoints } from '../../plan/job.js';
import { runTimeout } from '../../plan/limits.js';
import { ScriptContext } from '../../runtime/job/context.js';
import type { RunRequest } from '../../runtime/request.js';
import { warner } from '../../runtime/requests.js';
import { isFinal } from '../../runtime/restart-strategy.js';
import { OUTCOMES, type Frame, type Outcome } from '../frames.js';
import type { News, Sender } from '../letters.js';
import type { Shipment } from '../shipment.js';
import { shownPath } from '../storage.js';
import { Outbox } from './outbox.js';
import { ReaderRole } from './reader.js';
import type { Role } from './role.js';
import { StateReader } from './saved-state.js';
import { StageRole } from './stage.js';
import { WriterRole } from './writer.js';

const ROLES = { reader: ReaderRole, stage: StageRole, writer: WriterRole };
const PULSE_MS = 1000;
const PARCEL_HEAD_BYTES = 12;

/** Takes a subtask through its life, as its task manager's frames say. */
export class Subtask {
  private readonly outbox: Outbox;
  private readonly request: RunRequest;
  private readonly role: Role;
  private failure: { error: Error; final: boolean } | undefined;
  private closing = false;
  private lastCounters: News | undefined;

  constructor(
    private readonly shipment: Shipment,
    private readonly self: Sender,
    private readonly frames: AsyncGenerator<Frame, undefined>,
    pipe: Writable,
  ) {
    const { job, recording, vertices, limits, grants, recovery, cwd, attached } = shipment;
    const outbox = (this.outbox = new Outbox(pipe, attached ? self : undefined));
    this.request = {
      ...{ limits, grants, recovery, args: [], settings: {} },
      script: { path: recording.modules.entry, packages: [], cwd },
      stdout: (text) => outbox.tell({ type: 'stdout', text }),
      stderr: (text) => outbox.tell({ type: 'stderr', text }),
      log: (level, message) => void outbox.tell({ type: 'log', level, message }),
    };
    const { role, node } = vertices[self.vertex]!;
    this.role = new ROLES[role]({
      ...{ ...self, shipment, outbox },
      node: job.nodes[node]!,
      script: new ScriptContext(this.request),
      locate: (stack) => locate(recording.modules, stack),
      warn: warner(this.request),
      fail: (error) => this.fail(error),
      failed: () => this.failure !== undefined,
    });
  }

  async serve(): Promise<void> {
    setInterval(() => this.pulse(), PULSE_MS);
    try {
      await this.start();
      while (!this.closing) this.obey(await this.next());
    } catch (error) {
      this.fail(error as Error);
    }
  }

  /** The process is ended when its input is, so there is always a next frame. */
  private async next(): Promise<Frame> {
    return (await this.frames.next()).value ?? new Promise(() => {});
  }

  private async start(): Promise<void> {
    const { shipment, self, role, request } = this;
    const { savepoint } = shipment.recovery;
    const path = savepoint === undefined ? 'the checkpoint' : shownPath(savepoint);
    const job = { ...shipment.job, nodes: role.nodes };
    const context = { ...request, cwd: shipment.cwd };
    const restored = await new StateReader(() => this.next(), path).read(job, self.subtask, context);
    await role.start(restored);
    // The client counts restarts by what it hears.
    if (self.attempt > 0) this.tellCounters();
  }

  private obey({ kind, number, body }: Frame): void {
    const { role } = this;
    if (this.closing) return;
    if (kind === 'PARCEL') role.receive!(...(deserialize(body.subarray(PARCEL_HEAD_BYTES)) as [ChannelId, Records]));
    // Sinks of a job without checkpoints are not made to go back, so it cannot take a savepoint either.
    else if (kind === 'BARRIER' && !takesCheckpoints(this.shipment.job))
      void this.outbox.decline('a job without checkpoints cannot take a savepoint');
    else if (kind === 'BARRIER') role.save();
    else if (kind === 'RECEIPT') role.takeReceipt!(body);
    else if (kind === 'COMMIT') role.commit?.();
    else if (kind === 'RESUME') role.resume?.();
    else if (kind === 'HALT') role.halt?.();
    else if (kind === 'END') role.endInput?.();
    else if (kind === 'CLOSE') void this.close(OUTCOMES[number]!);
  }

  private pulse(): void {
    const watermark = this.tellCounters() ?? -Infinity;
    void this.outbox.send('PULSE', Number.isFinite(watermark) ? watermark : -Infinity);
    if (!this.closing && Date.now() > this.shipment.deadline) this.fail(runTimeout(this.shipment.limits), true);
  }

  /** Gives the watermark. */
  private tellCounters(): number | undefined {
    const { counters, watermark } = this.role.pulse?.() ?? {};
    if (counters && !isDeepStrictEqual(counters, this.lastCounters)) void this.outbox.tell(counters);
    this.lastCounters = counters;
    return watermark;
  }

  private fail(error: Error, final = isFinal(error, this.shipment.limits)): void {
    this.failure ??= { error, final };
    void this.close('failed');
  }

  private async close(outcome: Outcome): Promise<void> {
    if (this.closing) return;
    this.closing = true;
    const { outbox } = this;
    // The task manager reads nothing while it waits to write.
    void (async () => {
      while (!(await this.frames.next()).done);
    })();
    await this.role.close(outcome).catch((error: Error) => this.fail(error));
    this.tellCounters();
    const failure = this.failure && toFailure(this.failure.error);
    if (failure) void outbox.tell({ type: 'failed', failure });
    await outbox.flush();
    await (failure
      ? outbox.send('FAILED', this.failure!.final ? 1 : 0, Buffer.from(formatFailure(failure)))
      : outbox.send('CLOSED'));
  }
}
