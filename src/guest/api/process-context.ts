import { EVENT_TIME, PROCESSING_TIME, type Domain, type JoinStep } from '../../plan/abi.js';
import type { StateCell } from '../../plan/snapshot.js';
import type { Key } from '../../plan/wire.js';
import { instance, timestamp } from '../arguments.js';
import { now } from '../globals/sleep.js';
import { mistake } from '../host.js';
import type { Operator } from '../kernels/operator.js';
import { tagName, type Output, type OutputTag } from '../kernels/output.js';
import { MapStateDescriptor, StateDescriptor } from '../state/descriptors.js';
import { MapState, type Home, type State } from '../state/states.js';
import { Api, enumeration } from '../strict-names.js';

/** The clock that a timer runs on. */
export const TimeDomain = enumeration('TimeDomain', 'EVENT_TIME', 'PROCESSING_TIME');

/** @internal */
export interface TimerScope {
  watermark(): number;
  setTimer(set: boolean, domain: Domain, time: number): void;
}

/** @internal What the kernel knows about the call in progress. */
export interface ProcessScope extends TimerScope {
  op: Operator;
  timestamp(): number | null;
  timerDomain(): Domain | undefined;
  key(): unknown;
  writesBroadcast(): boolean;
  output(tag: string, value: unknown): void;
}

const { isFinite } = Number;

const timerTime = (time: unknown): number =>
  time === Infinity || time === -Infinity ? extreme(time) : timestamp("a timer's time", time);

/** `current_watermark() + 1` is a common time, and the watermark may be infinite. */
const extreme = (time: number): number => Math.sign(time) * Number.MAX_VALUE;

/** Time and timers. A key has at most one timer for each time and clock. */
export class TimerService extends Api {
  /** @internal */
  constructor(private readonly _scope: TimerScope) {
    super();
  }

  /** -Infinity before the first watermark, Infinity at the end of the input. */
  current_watermark(): number {
    return this._scope.watermark();
  }

  /** The clock, in milliseconds. It never runs backwards. */
  current_processing_time(): number {
    return now();
  }

  /** Calls `on_timer` when the watermark reaches `time`. */
  register_event_time_timer(time: number | Date): void {
    this._scope.setTimer(true, EVENT_TIME, isFinite(time) ? (time as number) : timerTime(time));
  }

  /** Calls `on_timer` when the clock reaches `time`. */
  register_processing_time_timer(time: number | Date): void {
    this._scope.setTimer(true, PROCESSING_TIME, isFinite(time) ? (time as number) : timerTime(time));
  }

  /** Does nothing if there is no such timer. */
  delete_event_time_timer(time: number | Date): void {
    this._scope.setTimer(false, EVENT_TIME, isFinite(time) ? (time as number) : timerTime(time));
  }

  /** Does nothing if there is no such timer. */
  delete_processing_time_timer(time: number | Date): void {
    this._scope.setTimer(false, PROCESSING_TIME, isFinite(time) ? (time as number) : timerTime(time));
  }
}

function broadcastHome(op: Operator, descriptor: MapStateDescriptor): Home {
  const [states] = op.broadcast;
  const cell: StateCell = { [descriptor._field]: states.get(descriptor.name) };
  return {
    cell,
    write(field, map) {
      states.set(descriptor.name, (cell[field] = map) as Map<Key, unknown>);
    },
    clear(field) {
      cell[field] = undefined;
      states.delete(descriptor.name);
    },
  };
}

/** What a process function knows about the record or timer in hand. */
export class ProcessContext<K = unknown> extends Api {
  private readonly _timers: TimerService;
  private readonly _broadcast = new Map<string, MapState>();

  /** @internal */
  constructor(private readonly _scope: ProcessScope) {
    super();
    this._timers = new TimerService(_scope);
  }

  /** Of the record or the timer; null if there is none. */
  timestamp(): number | null {
    return this._scope.timestamp();
  }

  /** Of the record or the timer. */
  get_current_key(): K {
    return this._scope.key() as K;
  }

  /** Emits a record to a side output. */
  output<S>(tag: OutputTag<S>, value: S): void {
    this._scope.output(tagName('output', tag), value);
  }

  /** The watermark, the clock and timers. */
  timer_service(): TimerService {
    return this._timers;
  }

  /** In `on_timer`, the clock that the timer ran on; otherwise null. */
  time_domain(): keyof typeof TimeDomain | null {
    const domain = this._scope.timerDomain();
    return domain === undefined ? null : domain === EVENT_TIME ? 'EVENT_TIME' : 'PROCESSING_TIME';
  }

  /** As on the timer service. */
  current_watermark(): number {
    return this._scope.watermark();
  }

  /** As on the timer service. */
  current_processing_time(): number {
    return now();
  }

  /** A map that is the same in every subtask. Only `process_broadcast_element` may change it. */
  get_broadcast_state<A, B>(descriptor: MapStateDescriptor<A, B>): MapState<A, B> {
    const { name } = instance('get_broadcast_state', 'a MapStateDescriptor', MapStateDescriptor, descriptor);
    let state = this._broadcast.get(name);
    if (!state) {
      if (!this._scope.op.spec.broadcastStates.includes(name)) {
        throw mistake(
          `no broadcast state is named "${name}"`,
          'Pass its descriptor to broadcast(…) on the connected stream.',
        );
      }
      state = new MapState(broadcastHome(this._scope.op, descriptor), descriptor);
      state._writable = this._scope.writesBroadcast;
      this._broadcast.set(name, state);
    }
    return state as MapState<A, B>;
  }

  /** In `process_broadcast_element` on a keyed stream: calls `fn` for each key that has this state. */
  apply_to_keyed_state<S extends State>(descriptor: StateDescriptor, fn: (key: K, state: S) => void): void {
    const { op } = this._scope;
    const state = op.state.get('apply_to_keyed_state', StateDescriptor, descriptor) as S;
    const before = op.state.slot;
    for (const slot of op.ask('keys_of')[0]) {
      op.state.enter(slot);
      if (op.state.cell?.[descriptor._field] !== undefined) fn(this.get_current_key(), state);
    }
    op.state.enter(before);
  }
}

/** What an interval join's function knows about the pair in hand. */
export class JoinContext extends Api {
  /** @internal */
  _pair: Extract<JoinStep, ['pair', ...unknown[]]> = ['pair', 0, 0, 0, 0, 0];

  /** @internal */
  constructor(private readonly _output: Output) {
    super();
  }

  /** Of the first stream's record. */
  get_left_timestamp(): number {
    return this._pair[3];
  }

  /** Of the second stream's record. */
  get_right_timestamp(): number {
    return this._pair[4];
  }

  /** The later of the two, which the results carry. */
  get_timestamp(): number {
    return Math.max(this._pair[3], this._pair[4]);
  }

  /** The same as `get_timestamp`. */
  timestamp(): number {
    return this.get_timestamp();
  }

  /** Emits a record to a side output. */
  output<S>(tag: OutputTag<S>, value: S): void {
    this._output.side(tagName('output', tag), value, this.get_timestamp(), this._pair[5]);
  }
}
