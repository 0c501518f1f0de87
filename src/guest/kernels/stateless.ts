import { watchRecords } from '../activity.js';
import { timestamp } from '../arguments.js';
import { mistake } from '../host.js';
import { drop, endLoan, hold, listLike, peek, take } from './batches.js';
import { recordsFor, resultSite } from './literals.js';
import type { Kernel, Operator } from './operator.js';
import { collecting, Output } from './output.js';
import type { Callable, UserFunction } from './user-function.js';

const { isFinite } = Number;

/** A function and the method of it that serves one input. */
export type Side = [fn: UserFunction, method?: string];

/** `written` are the script's functions that `sides` stand for. */
export function mapKernel(op: Operator, sides: Callable[], written: (Callable | undefined)[] = []): Kernel {
  const sites = sides.map((_, side) => resultSite(op, written[side]));
  const records = sides.map((_, side) => recordsFor(written[side]));
  return {
    map(batch, side) {
      const [values, map, site] = [records[side]!(batch), sides[side]!, sites[side]!];
      var [i, n, { literal }] = [0, values.length, site];
      watchRecords(values, () => i);
      if (literal) for (; i < n; i++) values[i] = literal(map(values[i]));
      else if (literal === null) for (; i < n; i++) values[i] = map(values[i]);
      for (; i < n; i++) {
        var result = map(values[i]);
        values[i] = typeof result === 'string' || typeof result === 'number' ? result : site.walk(result);
      }
      endLoan(batch);
    },
  };
}

export function isTrue(verdict: unknown): boolean {
  if (!(verdict instanceof Promise)) return Boolean(verdict);
  throw mistake('filter cannot await the promise that its function returned', 'Do the waiting in async_map.');
}

export function filterKernel(fn: UserFunction): Kernel {
  const [predicate, records] = [fn.method(), recordsFor(fn.unbound())];
  return {
    filter(batch, listing) {
      var [values, keeps, kept, i, k] = [records(batch), predicate, [] as number[], 0, 0];
      watchRecords(values, () => i);
      for (var n = values.length; i < n; i++) {
        var value = values[i];
        var verdict = keeps(value);
        if (verdict && (verdict === true || isTrue(verdict))) {
          if (listing) kept[k] = i;
          values[k] = value;
          k++;
        }
      }
      values.length = k;
      if (k === 0) drop(batch);
      return listing ? kept : k;
    },
  };
}

export function flatMapKernel(op: Operator, sides: Side[]): Kernel {
  const output = new Output(op);
  const { collector, begin } = output;
  const calls = sides.map(([fn, method]) => collecting(fn, method, 1, collector));
  return {
    flat_map(batch, side, { times, passed }) {
      var [values, call, out, i] = [take(batch), calls[side]!, collector, 0];
      var stamped = times !== undefined || passed !== undefined;
      watchRecords(values, () => i);
      begin(NaN, 0);
      for (var n = values.length; i < n; i++) {
        if (stamped) begin(times ? times[i]! : NaN, passed ? passed[i]! : 0);
        call(values[i], out);
      }
      return output.finish();
    },
  };
}

export function timestampsKernel(assign: Callable): Kernel {
  return {
    timestamps(batch, previous) {
      var [values, i] = [peek(batch), 0];
      var times = listLike<number>(values);
      watchRecords(values, () => i);
      for (var n = values.length; i < n; i++) {
        var time = assign(values[i], previous && previous[i] === previous[i] ? previous[i] : null);
        times[i] = isFinite(time) ? (time as number) : timestamp('a timestamp', time);
      }
      return times;
    },
  };
}

export function elementsKernel(elements: unknown[]): Kernel {
  return {
    elements(from, count) {
      const values = elements.slice(from, from + count);
      return [hold(values), values.length, elements.length];
    },
  };
}
