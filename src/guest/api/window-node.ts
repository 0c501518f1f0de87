import type { EvictorSpec } from '../../plan/plan.js';
import { instance, integer } from '../arguments.js';
import { mistake } from '../host.js';
import type { FoldSpec } from '../kernels/folds.js';
import type { Collector } from '../kernels/output.js';
import type { UserFunction } from '../kernels/user-function.js';
import { windowKernel, type WindowFunction } from '../kernels/windows.js';
import { sliding, WindowAssigner } from './assigners.js';
import type { DataStream } from './data-stream.js';
import { ancestry, type Outlet } from './graph.js';
import { BuiltInTrigger } from './triggers.js';

/** A window operator in the making. */
export interface Windowing {
  method: string;
  stream: DataStream;
  /** The second input of a join. */
  other?: Outlet[];
  keyed: boolean;
  assigner: WindowAssigner<never>;
  trigger?: BuiltInTrigger;
  evictor?: EvictorSpec;
  lateness: number;
  lateTag?: string;
  guessedTime?: boolean;
  needsEnd?: boolean;
}

export interface Applied {
  fn: UserFunction;
  /** It gets a context, through which it can reach state. */
  contextual: boolean;
  bind(out: Collector): WindowFunction;
}

export function windowBy<T>(method: string, stream: DataStream<T>, given: unknown, keyed: boolean): Windowing {
  const assigner = instance(
    method,
    'an assigner, such as TumblingEventTimeWindows.of(seconds(5))',
    WindowAssigner,
    given,
  );
  return { method, stream: stream as DataStream, keyed, assigner, lateness: 0 };
}

export function timeWindow<T>(
  method: string,
  stream: DataStream<T>,
  size: number,
  slide = size,
  keyed: boolean,
): Windowing {
  const above = [...ancestry(stream._outlets.map(({ node }) => node))].map(({ spec }) => spec.detail.kind);
  const eventTime = above.includes('timestamps');
  const assigner = sliding(method, eventTime ? 'event' : 'processing', size, slide, 0);
  // A processing-time window stamps its results, which is no sign that event time was meant.
  return { ...windowBy(method, stream, assigner, keyed), guessedTime: !eventTime && !above.includes('window') };
}

export function countWindow<T>(
  method: string,
  stream: DataStream<T>,
  size: number,
  slide: number | undefined,
  keyed: boolean,
): Windowing {
  integer(method, 'size', size, 1);
  const count = slide === undefined ? size : integer(method, 'slide', slide, 1);
  return {
    ...windowBy(method, stream, new WindowAssigner({ type: 'global' }), keyed),
    trigger: new BuiltInTrigger({ type: 'count', count, purging: slide === undefined }),
    evictor: slide === undefined ? undefined : { type: 'count', count: size, after: false },
  };
}

/** One window for each key, which fires when the input ends. */
export const wholeInput = <T>(method: string, stream: DataStream<T>): Windowing => ({
  ...windowBy(method, stream, new WindowAssigner({ type: 'global' }), true),
  trigger: new BuiltInTrigger({ type: 'end_of_input', purging: true }),
  needsEnd: true,
});

export const merges = ({ assigner, evictor }: Windowing): boolean => assigner._spec.type === 'session' && !evictor;

export function windowNode<R>(windowing: Windowing, folded: FoldSpec | undefined, applied?: Applied): DataStream<R> {
  const { method, stream, other, keyed, evictor, lateness, lateTag, guessedTime, needsEnd } = windowing;
  const { _spec: assigner, _gap: gap } = windowing.assigner;
  const custom = windowing.trigger?._function;
  const trigger =
    windowing.trigger?._spec ??
    (assigner.type === 'global'
      ? { type: 'never', purging: false }
      : { type: 'time', domain: assigner.domain, purging: false });
  if (custom && assigner.type === 'session' && !custom.unbound('on_merge')) {
    throw mistake(
      'session windows merge, and the trigger has no on_merge',
      'Add on_merge(window, ctx), which sets the timers of the merged window.',
    );
  }
  const clearing = applied?.contextual && applied.fn.unbound('clear') ? applied.fn : undefined;
  return stream._then({
    method,
    detail: {
      kind: 'window',
      ...{ assigner, trigger, evictor, lateness, lateTag, guessedTime, needsEnd },
      contents: folded && !evictor ? folded.contents : 'list',
      fold: evictor ? undefined : folded?.name,
      stateful: applied !== undefined && (applied.contextual || applied.fn.rich),
      clears: clearing && true,
      fixed: keyed ? undefined : 'single',
    },
    from: other ? [stream._outlets, other] : [keyed ? stream._outlets : stream.union()._outlets],
    functions: [...(folded?.functions ?? []), applied?.fn, custom, gap].filter((fn) => fn !== undefined),
    kernel: (op) =>
      windowKernel(op, {
        fold: folded?.fold(op),
        keepsRecords: evictor !== undefined,
        twoSided: other !== undefined,
        apply: applied?.bind,
        trigger: custom,
        ...{ keyed, lateTag, gap, clearing },
      }),
  });
}
