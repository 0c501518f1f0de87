import type { Settlement } from '../plan/abi.js';
import { host, mistake } from './host.js';
import { throwUnhandled } from './rejections.js';
import { fromWire, toWire } from './values/wire.js';

interface Waiter {
  resolve(value: unknown): void;
  reject(error: Error): void;
  /** Made at the call, so that its stack shows the script's line. */
  error: Error;
}

const waiters = new Map<number, Waiter>();
let calls = 0;

export function settle([call, ok, value]: Settlement): void {
  const waiter = waiters.get(call);
  waiters.delete(call);
  if (ok) waiter?.resolve(fromWire(value));
  else waiter?.reject(Object.assign(waiter.error, { message: String(value) }));
}

export function callHostFunction(name: string, args: unknown[]): unknown {
  const call = ++calls;
  const settlement = host('call_function', call, name, args.map(toWire));
  if (!settlement) {
    const error = new Error();
    return new Promise((resolve, reject) => waiters.set(call, { resolve, reject, error }));
  }
  if (!settlement[1]) throw new Error(String(settlement[2]));
  return fromWire(settlement[2]);
}

export const awaitsHost = (): boolean => waiters.size > 0;

export const neverSettles = (what: string): Error =>
  mistake(
    `${what} awaits a promise that nothing will settle`,
    'The sandbox has no timers or I/O of its own. To wait, call sleep(ms).',
  );

/** Gives `result`, or what it settles to if it is a promise. */
export function blockOn(result: unknown, what: string): unknown {
  if (!(result instanceof Promise)) return result;
  let outcome: { value: unknown } | { error: unknown } | undefined;
  result.then(
    (value: unknown) => (outcome = { value }),
    (error: unknown) => (outcome = { error }),
  );
  for (host('run_jobs'); !outcome; host('run_jobs')) {
    if (!awaitsHost()) {
      // A failure that nothing handled is the likely cause.
      throwUnhandled();
      throw neverSettles(what);
    }
    settle(host('next_settlement'));
  }
  if ('error' in outcome) throw outcome.error;
  return outcome.value;
}
