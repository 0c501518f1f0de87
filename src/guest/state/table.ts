import type { StateCell, StateField } from '../../plan/snapshot.js';
import { instance } from '../arguments.js';
import { now } from '../globals/sleep.js';
import { host, mistake } from '../host.js';
import type { Operator } from '../kernels/operator.js';
import { Slots } from '../kernels/slots.js';
import type { StateDescriptor } from './descriptors.js';
import { createState, type State } from './states.js';

const nameOf = (field: string): string => field.slice(field.indexOf(':') + 1);
const kindOf = (field: string): string =>
  field.replace(
    /^(\w+)(\+ttl)?:[^]*/,
    (_, kind: string, ttl?: string) => `${kind} state${ttl ? ' with a time to live' : ''}`,
  );

/** Stands for the cell where there is no current key. */
const NO_KEY = new Proxy(
  {},
  {
    get() {
      throw mistake(
        'keyed state is used where there is no current key',
        'Get the state in open(), and read or write it only while a keyed record, a timer or a window is processed.',
      );
    },
  },
);

/** The states of an operator's keys, or of its windows: a cell for each slot, with a field for each state. */
export class StateTable {
  readonly cells = new Slots<StateCell>();
  slot = -1;
  cell: StateCell | undefined = NO_KEY;
  shortestTtl: number | undefined;
  private changes: number[] = [];
  private readonly states = new Map<StateField, State>();
  private readonly known = new Map<string, string>();
  /** The checkpoint's fields, until a warning has been given about them. */
  private restored: string[] = [];
  /** There is only one state, as in most functions, so clearing it need not delete a field, which is slow. */
  private alone = false;

  constructor(readonly op: Operator) {}

  enter(slot: number): void {
    this.slot = slot;
    this.cell = slot < 0 ? NO_KEY : this.cells.values[slot];
  }

  write(field: StateField, value: unknown): void {
    var cell = this.cell;
    if (!cell) {
      this.cells.set(this.slot, (this.cell = { [field]: value }));
      this.changes.push(this.slot);
    } else if (cell[field] !== value) cell[field] = value;
  }

  clear(field: StateField): void {
    var cell = this.cell;
    if (cell?.[field] === undefined) return;
    if (!this.alone && delete cell[field] && Object.keys(cell).length > 0) return;
    this.cells.values[this.slot] = this.cell = undefined;
    this.changes.push(~this.slot);
  }

  private learn(name: string, field: string): void {
    this.known.set(name, field);
    // A window's restored fields are not known.
    this.alone = this.known.size === 1 && this === this.op.state;
  }

  takeChanges(): number[] {
    return this.changes.splice(0);
  }

  get<D extends StateDescriptor>(call: string, type: { prototype: D; name: string }, given: unknown): State {
    const descriptor = instance(call, `a ${type.name}`, type, given);
    const field = descriptor._field;
    const existing = this.states.get(field);
    if (existing) return existing;
    const earlier = this.known.get(descriptor.name) ?? field;
    if (earlier !== field) {
      throw mistake(
        `the state "${descriptor.name}" is already a ${kindOf(earlier)}, here or in the checkpoint`,
        'Give this one another name, or start over with --fresh.',
      );
    }
    this.learn(descriptor.name, field);
    if (descriptor._ttl) this.shortestTtl = Math.min(this.shortestTtl ?? Infinity, descriptor._ttl._ms);
    const state = createState(this, descriptor);
    this.states.set(field, state);
    return state;
  }

  fields(): string[] {
    return [...this.known.values()];
  }

  restoredFields(fields: string[]): void {
    this.restored = fields;
    for (const field of fields) this.learn(nameOf(field), field);
  }

  /** A new state beside a restored one that nothing has asked for is likely to be that one under another name. */
  warnOfRenaming(): void {
    const unused = this.restored.filter((field) => !this.states.has(field as StateField));
    const added = [...this.states.keys()].filter((field) => !this.restored.includes(field));
    if (unused.length === 0 || added.length === 0) return;
    this.restored = [];
    const names = (fields: string[]): string => fields.map((field) => JSON.stringify(nameOf(field))).join(', ');
    host(
      'warn',
      `in ${this.op.spec.name}, the state ${names(added)} starts empty, and nothing has asked for the checkpoint's ${names(unused)}. A state keeps its contents only under the same name.`,
    );
  }

  expire(slots: Int32Array): void {
    const time = now();
    for (let i = 0; i < slots.length; i++) {
      this.enter(slots[i]!);
      this.states.forEach((state) => state._expire(time));
    }
    this.enter(-1);
  }
}
