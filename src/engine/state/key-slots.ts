import type { KeyedOutcome } from '../../plan/abi.js';
import type { Key } from '../../plan/wire.js';
import { COST, keyCost } from '../memory.js';
import type { OperatorContext } from '../operators/operator.js';
import { asArray, asFinite, garbled } from '../untrusted.js';
import { BlockWriter, type Block, type BlockSink } from './blocks.js';
import type { SlotTable } from './slot-table.js';

const SWEEP_CHUNK = 1024;

/** The slot of each key that has state or timers. A slot is freed when its key has neither. */
export class KeySlots {
  readonly table: SlotTable;
  private readonly slots = new Map<Key, number>();
  private readonly keys: (Key | undefined)[] = [];
  private readonly filled: boolean[] = [];
  /** How many timers each key has. */
  private readonly holds: number[] = [];
  private ttl: number | undefined;
  private sweepCursor = 0;
  /** When to look for expired state next. */
  sweepAt = Infinity;

  constructor(private readonly context: OperatorContext) {
    this.table = context.table('state');
  }

  get size(): number {
    return this.slots.size;
  }

  slotOf(key: Key): number {
    let slot = this.slots.get(key);
    if (slot === undefined) {
      this.context.memory.charge(COST.key + keyCost(key));
      this.slots.set(key, (slot = this.table.allocate()));
      this.keys[slot] = key;
      this.filled[slot] = false;
      this.holds[slot] = 0;
    }
    return slot;
  }

  /** `slot` may come from the sandbox. */
  keyOf(slot: number): Key {
    return this.keys[slot] ?? garbled();
  }

  hold(slot: number, change: 1 | -1): void {
    this.holds[slot]! += change;
  }

  /** Answers the kernel's `keys_of`. */
  describe(asked: unknown): [number[], Key[]] {
    const listed = asked instanceof Int32Array ? Array.from(asked) : asked;
    const slots = listed === undefined ? this.filledSlots() : [...new Set(asFinite(listed))];
    return [slots, slots.map((slot) => this.keyOf(slot))];
  }

  private filledSlots(): number[] {
    return [...this.slots.values()].filter((slot) => this.filled[slot]);
  }

  /** Takes note of a kernel call's changes. Gives the slots that it emptied, to be passed to `collect`. */
  note({ changed, ttl }: Pick<KeyedOutcome, 'changed' | 'ttl'>): number[] {
    const emptied: number[] = [];
    for (let i = 0; i < changed.length; i++) {
      const change = changed[i]!;
      const slot = change < 0 ? ~change : change;
      this.keyOf(slot);
      this.filled[slot] = change >= 0;
      if (change < 0) emptied.push(slot);
    }
    if (ttl !== undefined) this.ttl = ttl;
    if (this.ttl !== undefined && this.sweepAt === Infinity) this.scheduleSweep(this.context.now());
    return emptied;
  }

  /** Frees those of the slots that hold nothing. */
  collect(slots: ArrayLike<number>): void {
    for (let i = 0; i < slots.length; i++) {
      const slot = slots[i]!;
      const key = this.keys[slot];
      if (key === undefined || this.filled[slot] || this.holds[slot]! > 0) continue;
      this.slots.delete(key);
      this.keys[slot] = undefined;
      this.table.free(slot);
      this.context.memory.charge(-COST.key - keyCost(key));
    }
  }

  /** A sweep costs about as much as a record for each key, so it runs the more rarely the more keys there are. */
  private scheduleSweep(now: number): void {
    this.sweepAt =
      this.slots.size > 0 ? now + Math.max(Math.min(this.ttl!, 60_000) / 2, this.slots.size / 50) : Infinity;
  }

  /** Frees one chunk of expired state, if a sweep is due. */
  sweep(now: number): void {
    if (now < this.sweepAt) return;
    const slots: number[] = [];
    for (; this.sweepCursor < this.keys.length && slots.length < SWEEP_CHUNK; this.sweepCursor++) {
      if (this.keys[this.sweepCursor] !== undefined && this.filled[this.sweepCursor]) slots.push(this.sweepCursor);
    }
    const { guest, node } = this.context;
    this.collect(this.note({ changed: asFinite(asArray(guest.run(node.id, 'expire', Int32Array.from(slots)))) }));
    if (this.sweepCursor < this.keys.length) return;
    this.sweepCursor = 0;
    this.scheduleSweep(now);
  }

  save(sink: BlockSink): void {
    const rows = new BlockWriter(sink, 'state', [], this.table);
    this.slots.forEach((slot, key) => this.filled[slot] && rows.add(key, slot));
    rows.flush();
  }

  restore({ keys, values }: Block): void {
    const slots = Int32Array.from(keys, (key) => this.slotOf(key));
    for (const slot of slots) this.filled[slot] = true;
    this.table.load(slots, values!);
  }
}
