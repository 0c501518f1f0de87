import { BLOCK_ROWS } from '../../plan/snapshot.js';
import { ends, NO_WATERMARKS, signal, type Batch } from '../batch.js';
import type { Block, BlockSink } from '../state/blocks.js';
import { KeySlots } from '../state/key-slots.js';
import { asIndex, asOutcome } from '../untrusted.js';
import type { OperatorContext } from './operator.js';
import { RollingReduce } from './rolling-reduce.js';

/** A reduction whose function can reach keyed state. With `finalOnly` it emits each key's last result, at the end. */
export class StatefulReduce extends RollingReduce {
  private readonly keys = new KeySlots(this.context);

  constructor(
    context: OperatorContext,
    private readonly finalOnly: boolean,
  ) {
    super(context);
  }

  protected override roll(batch: Batch, slots: Int32Array): void {
    const keySlots = Int32Array.from(batch.keys!, (key) => this.keys.slotOf(key));
    this.keys.note(asOutcome(this.guest.run(this.id, 'roll', batch.id, slots, keySlots)));
    this.keys.collect(keySlots);
  }

  protected override pass(batch: Batch): void {
    if (!this.finalOnly) return super.pass(batch);
    if (batch.length > 0) this.guest.run(this.id, 'release', batch.id);
    if (ends(batch)) this.emitResults();
    super.pass(signal(batch.watermarks, batch.idle));
  }

  private emitResults(): void {
    const slots = Int32Array.from(this.slots.values());
    for (let from = 0; from < slots.length; from += BLOCK_ROWS) {
      const some = slots.slice(from, from + BLOCK_ROWS);
      const id = asIndex(this.guest.run(this.id, 'load', this.contents.save(some)));
      super.pass({ id, length: some.length, watermarks: NO_WATERMARKS, idle: false });
    }
  }

  override nextTimer(): number {
    return this.keys.sweepAt;
  }

  override advance(now: number): void {
    this.keys.sweep(now);
  }

  override save(blocks: BlockSink) {
    this.keys.save(blocks);
    return super.save(blocks);
  }

  override restoreBlock(block: Block): void {
    if (block.table === 'state') this.keys.restore(block);
    else super.restoreBlock(block);
  }

  override census(): number {
    return super.census() + this.keys.size;
  }
}
