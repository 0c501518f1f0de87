import { timerChange, type TimerLog, type TriggerCall } from '../../plan/abi.js';
import type { EvictorSpec, TimeDomain, TriggerSpec } from '../../plan/plan.js';
import { duration, integer, wrongArgument } from '../arguments.js';
import { now } from '../globals/sleep.js';
import { UserFunction } from '../kernels/user-function.js';
import {
  StateDescriptor,
  type AggregatingStateDescriptor,
  type ListStateDescriptor,
  type MapStateDescriptor,
  type ReducingStateDescriptor,
  type ValueStateDescriptor,
} from '../state/descriptors.js';
import type { AggregatingState, ListState, MapState, ReducingState, State, ValueState } from '../state/states.js';
import type { StateTable } from '../state/table.js';
import { Api, enumeration } from '../strict-names.js';
import { RichFunction, type WithMethod } from './functions.js';
import { TimerService } from './process-context.js';
import type { TimeWindow } from './window-context.js';

/** What a trigger's methods return. */
export const TriggerResult = enumeration('TriggerResult', 'CONTINUE', 'FIRE', 'PURGE', 'FIRE_AND_PURGE');

/** The timers and the state of one key's window. Both are freed with the window. */
export class TriggerContext extends TimerService {
  /** @internal */
  readonly _timers: TimerLog;

  /** @internal */
  constructor(
    private readonly _table: StateTable,
    private readonly _call: TriggerCall,
  ) {
    const log: TimerLog = [];
    super({
      watermark: () => _call.watermark,
      setTimer: (set, domain, time) => log.push(time, timerChange(set, domain, 0)),
    });
    this._timers = log;
  }

  /** The same as `current_watermark`. */
  get_current_watermark(): number {
    return this._call.watermark;
  }

  /** The same as `current_processing_time`. */
  get_current_processing_time(): number {
    return now();
  }

  /** State of this key and window. */
  get_partitioned_state<T>(descriptor: ReducingStateDescriptor<T>): ReducingState<T> & ValueState<T>;
  get_partitioned_state<T>(descriptor: ValueStateDescriptor<T>): ValueState<T>;
  get_partitioned_state<T>(descriptor: ListStateDescriptor<T>): ListState<T>;
  get_partitioned_state<K, V>(descriptor: MapStateDescriptor<K, V>): MapState<K, V>;
  get_partitioned_state<T, A, R>(descriptor: AggregatingStateDescriptor<T, A, R>): AggregatingState<T, R>;
  get_partitioned_state(descriptor: StateDescriptor): State {
    return this._table.get('get_partitioned_state', StateDescriptor, descriptor);
  }

  /** In `on_merge`: combines a list, reducing or aggregating state of the windows that were merged. */
  merge_partitioned_state(descriptor: StateDescriptor): void {
    const state = this._table.get('merge_partitioned_state', StateDescriptor, descriptor);
    for (const slot of this._call.merged ?? []) {
      const stored = this._table.cells.values[slot]?.[descriptor._field];
      if (stored !== undefined) state._merge(stored);
    }
  }
}

/**
 * Decides when a window fires: `on_element(value, timestamp, window, ctx)`, `on_event_time(time, window, ctx)` and
 * `on_processing_time(time, window, ctx)` return a `TriggerResult`; `on_merge(window, ctx)` and `clear(window, ctx)` may follow.
 */
export class Trigger extends RichFunction {}

export type TriggerLike<T> =
  | BuiltInTrigger
  | WithMethod<
      'on_element',
      (value: T, timestamp: number, window: TimeWindow, ctx: TriggerContext) => keyof typeof TriggerResult
    >;

export class BuiltInTrigger extends Api {
  /** @internal */
  constructor(
    /** @internal */ readonly _spec: TriggerSpec,
    /** @internal */ readonly _function?: UserFunction,
  ) {
    super();
  }
}

/** @internal */
export function triggerOf(call: string, given: unknown): BuiltInTrigger {
  if (given instanceof BuiltInTrigger) return given;
  if (typeof given !== 'object' || given === null) {
    throw wrongArgument(call, 'a trigger, such as CountTrigger.of(10) or an object with on_element(…)', given);
  }
  const optional = ['on_event_time', 'on_processing_time', 'on_merge', 'clear'];
  return new BuiltInTrigger(
    { type: 'script', purging: false },
    new UserFunction(call, given, { needs: ['on_element'], optional }),
  );
}

const continuous = (call: string, domain: TimeDomain, interval: number): BuiltInTrigger =>
  new BuiltInTrigger({
    type: 'continuous',
    purging: false,
    domain,
    interval: duration(call, 'interval', interval, 'positive'),
  });

export class EventTimeTrigger extends Api {
  /** Fires when the watermark reaches the window's end, and again for each record that is late but allowed. */
  static create(): BuiltInTrigger {
    return new BuiltInTrigger({ type: 'time', purging: false, domain: 'event' });
  }
}

export class ProcessingTimeTrigger extends Api {
  /** Fires when the clock reaches the window's end. */
  static create(): BuiltInTrigger {
    return new BuiltInTrigger({ type: 'time', purging: false, domain: 'processing' });
  }
}

export class ContinuousEventTimeTrigger extends Api {
  /** Fires at every `interval` of event time, and at the window's end. */
  static of(interval: number): BuiltInTrigger {
    return continuous('ContinuousEventTimeTrigger.of', 'event', interval);
  }
}

export class ContinuousProcessingTimeTrigger extends Api {
  /** Fires at every `interval` of the clock, and at the end of a processing-time window. */
  static of(interval: number): BuiltInTrigger {
    return continuous('ContinuousProcessingTimeTrigger.of', 'processing', interval);
  }
}

export class CountTrigger extends Api {
  /** Fires at every `count`th record of a window. */
  static of(count: number): BuiltInTrigger {
    return new BuiltInTrigger({ type: 'count', purging: false, count: integer('CountTrigger.of', 'count', count, 1) });
  }
}

export class PurgingTrigger extends Api {
  /** Empties the window each time `trigger` fires. */
  static of<T>(trigger: TriggerLike<T>): BuiltInTrigger {
    const { _spec, _function } = triggerOf('PurgingTrigger.of', trigger);
    return new BuiltInTrigger({ ..._spec, purging: true }, _function);
  }
}

export class Evictor extends Api {
  /** @internal */
  constructor(/** @internal */ readonly _spec: EvictorSpec) {
    super();
  }
}

export class CountEvictor extends Api {
  /** Keeps a window's last `count` records; it acts before the function runs, unless `after`. */
  static of(count: number, after = false): Evictor {
    return new Evictor({ type: 'count', count: integer('CountEvictor.of', 'count', count, 0), after: Boolean(after) });
  }
}

export class TimeEvictor extends Api {
  /** Keeps the records less than `span` older than the window's newest; it acts before the function runs, unless `after`. */
  static of(span: number, after = false): Evictor {
    return new Evictor({
      type: 'time',
      span: duration('TimeEvictor.of', 'span', span, 'not negative'),
      after: Boolean(after),
    });
  }
}
