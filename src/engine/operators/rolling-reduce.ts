import type { Key } from '../../plan/wire.js';
import type { Batch } from '../batch.js';
import { COST, keyCost } from '../memory.js';
import { BlockWriter, type Block, type BlockSink } from '../state/blocks.js';
import { Operator } from './operator.js';

/** Emits each key's running result for every record. */
export class RollingReduce extends Operator {
  protected readonly contents = this.context.table('contents');
  protected readonly slots = new Map<Key, number>();

  private allocate(key: Key): number {
    this.context.memory.charge(COST.key + keyCost(key));
    const slot = this.contents.allocate();
    this.slots.set(key, slot);
    return slot;
  }

  process(batch: Batch): void {
    if (batch.length > 0) {
      const keys = batch.keys!;
      const slots = new Int32Array(batch.length);
      for (let i = 0; i < slots.length; i++) slots[i] = this.slots.get(keys[i]!) ?? ~this.allocate(keys[i]!);
      this.roll(batch, slots);
    }
    this.pass(batch);
  }

  protected roll(batch: Batch, slots: Int32Array): void {
    this.guest.run(this.id, 'roll', batch.id, slots);
  }

  protected pass(batch: Batch): void {
    this.context.route({ ...batch, keys: undefined }, undefined);
  }

  override save(blocks: BlockSink) {
    const rows = new BlockWriter(blocks, 'reduce', [], this.contents);
    this.slots.forEach((slot, key) => rows.add(key, slot));
    rows.flush();
    return {};
  }

  override restoreBlock({ table, keys, values }: Block): void {
    // The function had keyed state when the checkpoint was taken, and can no longer reach it.
    if (table === 'state') return;
    this.contents.load(
      Int32Array.from(keys, (key) => this.allocate(key)),
      values!,
    );
  }

  override census(): number {
    return this.slots.size;
  }
}
