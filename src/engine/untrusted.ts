import type { Emitted, GuestSnapshot, KeyedOutcome } from '../plan/abi.js';
import { brokenAnswers } from '../plan/errors.js';
import { encodeKey } from '../plan/keys.js';
import type { Accumulators } from '../plan/snapshot.js';
import type { Key, Wire } from '../plan/wire.js';

// Checks on what comes out of the sandbox. Our kernels fail none of them unless a script has broken their tools.

export function garbled(): never {
  throw brokenAnswers();
}

/** No batch is longer. */
const MAX_LENGTH = 2 ** 20;

export function asIndex(value: unknown, below = 2 ** 31): number {
  return typeof value === 'number' && Number.isInteger(value) && value >= 0 && value < below ? value : garbled();
}

export function asArray(value: unknown, length?: number): unknown[] {
  return Array.isArray(value) && (length === undefined || value.length === length) ? value : garbled();
}

export function asObject(value: unknown): Record<string, unknown> {
  return typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : garbled();
}

export function asNumbers(value: unknown, length?: number): number[] {
  const items = asArray(value, length);
  for (let i = 0; i < items.length; i++) if (typeof items[i] !== 'number') garbled();
  return items as number[];
}

export function asFinite(value: unknown, length?: number): number[] {
  const items = asArray(value, length);
  for (let i = 0; i < items.length; i++) if (!Number.isFinite(items[i])) garbled();
  return items as number[];
}

export function asIndices(value: unknown, below: number, length?: number): number[] {
  return asArray(value, length).map((item) => asIndex(item, below));
}

/** Keys come in wire form, since encoding them takes the guest several times as long. */
export function asKeys(value: unknown, length: number): Key[] {
  const items = asArray(value, length);
  for (let i = 0; i < length; i++) items[i] = encodeKey(items[i] as Wire);
  return items as Key[];
}

export function asEmitted(value: unknown): Emitted {
  const { tag, id, length, runs } = asObject(value);
  if (tag !== undefined && typeof tag !== 'string') garbled();
  return { tag, id: asIndex(id), length: asIndex(length, MAX_LENGTH), runs: asNumbers(runs) };
}

export const asAllEmitted = (value: unknown): Emitted[] => asArray(value).map(asEmitted);

export function asOutcome(value: unknown): KeyedOutcome {
  const { emitted, changed, ttl } = asObject(value);
  return {
    emitted: asAllEmitted(emitted),
    changed: asFinite(changed),
    ttl: ttl === undefined ? ttl : asFinite([ttl])[0],
  };
}

export function asAccumulators(value: unknown): Accumulators {
  return asArray(value).map((entry) => {
    const [name, accumulator] = asArray(entry, 2);
    return [typeof name === 'string' ? name : garbled(), accumulator as Wire];
  });
}

export function asSnapshot(value: unknown): GuestSnapshot {
  const { functions, fields, broadcast, accumulators } = asObject(value);
  return {
    functions: functions === undefined ? undefined : asArray(functions).map((each) => asArray(each) as Wire[]),
    fields:
      fields === undefined
        ? undefined
        : asArray(fields).map((field) => (typeof field === 'string' ? field : garbled())),
    broadcast: broadcast as Wire,
    accumulators: asAccumulators(accumulators),
  };
}
