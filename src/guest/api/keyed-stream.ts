import { duration } from '../arguments.js';
import { mistake } from '../host.js';
import { reducing, type FoldSpec } from '../kernels/folds.js';
import { intervalJoinKernel } from '../kernels/interval-join.js';
import { userFunction } from '../kernels/user-function.js';
import { windowKernel } from '../kernels/windows.js';
import { Api } from '../strict-names.js';
import { addAggregations, type Aggregations } from './aggregations.js';
import type { WindowAssigner } from './assigners.js';
import { DataStream } from './data-stream.js';
import type { ProcessFunctionLike, ProcessJoinFunctionLike, ReduceFunctionLike } from './functions.js';
import { outletsOf } from './operator-settings.js';
import { countWindow, timeWindow, windowBy } from './window-node.js';
import { WindowedStream } from './windowed-stream.js';

export interface KeyedStream<T = unknown, K = unknown> extends Aggregations<T> {
  /** Calls `fn(value, ctx, out)` for each record, with the key's state and timers at hand. */
  process<R>(fn: ProcessFunctionLike<T, R, K>): DataStream<R>;
}

/** A stream in which all records of one key reach one subtask, which can keep state for it. */
export class KeyedStream<T = unknown, K = unknown> extends DataStream<T> {
  /** @internal */
  _reduced(method: string, { name, functions, fold }: FoldSpec): DataStream<T> {
    return this._then({
      method,
      detail: { kind: 'reduce', fold: name, stateful: functions.some((fn) => fn.rich) },
      from: [this._outlets],
      functions,
      kernel: (op) => windowKernel(op, { fold: fold(op), keepsRecords: false, keyed: true }),
    });
  }

  /** Combines each record with the key's result so far, and emits the new result. In BATCH, only the last. */
  reduce(fn: ReduceFunctionLike<T>): DataStream<T> {
    return this._reduced('reduce', reducing('reduce', fn));
  }

  /** Windows for each key. */
  window(assigner: WindowAssigner<T>): WindowedStream<T, K> {
    return new WindowedStream(windowBy('window', this, assigner, true));
  }

  /** Windows of `size`, starting at every `slide`: in event time below `assign_timestamps_and_watermarks`, else by the clock. */
  time_window(size: number, slide?: number): WindowedStream<T, K> {
    return new WindowedStream(timeWindow('time_window', this, size, slide, true));
  }

  /** Windows of `size` records. With `slide`, fires at every `slide` records over at most the last `size`. */
  count_window(size: number, slide?: number): WindowedStream<T, K> {
    return new WindowedStream(countWindow('count_window', this, size, slide, true));
  }

  /** Starts a join of records with equal keys that are close in event time: `.between(…).process(…)`. */
  interval_join<B>(other: KeyedStream<B, K>): IntervalJoin<T, B> {
    outletsOf('interval_join', other);
    if (!(other instanceof KeyedStream))
      throw mistake('interval_join needs two keyed streams', 'Call key_by on the other stream too.');
    return new IntervalJoin(this, other);
  }
}

addAggregations(KeyedStream);

export class IntervalJoin<A = unknown, B = unknown> extends Api {
  private _bounds: [lower: number, upper: number] | undefined = undefined;
  private _lowerExclusive = false;
  private _upperExclusive = false;

  /** @internal */
  constructor(
    private readonly _left: DataStream<A>,
    private readonly _right: DataStream<B>,
  ) {
    super();
  }

  /** Pairs records where left + lower ≤ right ≤ left + upper, by their timestamps. */
  between(lower: number, upper: number): this {
    this._bounds = [duration('between', 'lower bound', lower, 'any'), duration('between', 'upper bound', upper, 'any')];
    if (lower > upper) throw mistake(`between needs its lower bound first, not ${lower} and then ${upper}`);
    return this;
  }

  /** Leaves out pairs that are exactly `lower` apart. */
  lower_bound_exclusive(): this {
    this._lowerExclusive = true;
    return this;
  }

  /** Leaves out pairs that are exactly `upper` apart. */
  upper_bound_exclusive(): this {
    this._upperExclusive = true;
    return this;
  }

  /** Calls `fn(left, right, ctx, out)` for each pair. */
  process<R>(fn: ProcessJoinFunctionLike<A, B, R>): DataStream<R> {
    if (!this._bounds) throw mistake('interval_join has no bounds', 'Call .between(lower, upper) before process.');
    const [lower, upper] = this._bounds;
    const wrapped = userFunction('process', fn, 'process_element');
    return this._left._then({
      method: 'interval_join',
      detail: {
        kind: 'interval_join',
        lower: lower + Number(this._lowerExclusive),
        upper: upper - Number(this._upperExclusive),
      },
      from: [this._left._outlets, this._right._outlets],
      functions: [wrapped],
      kernel: (op) => intervalJoinKernel(op, wrapped),
    });
  }
}
