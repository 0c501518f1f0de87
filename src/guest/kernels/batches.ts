import type { BatchId } from '../../plan/abi.js';

const batches = new Map<BatchId, unknown[]>();
let last = 0;

/** An empty batch is not kept, and has the id 0. */
export function hold(values: unknown[]): BatchId {
  if (values.length === 0) return 0;
  last = (last % 0x3fffffff) + 1;
  batches.set(last, values);
  return last;
}

export const peek = (id: BatchId): unknown[] => batches.get(id) ?? [];

export function take(id: BatchId): unknown[] {
  const values = peek(id);
  batches.delete(id);
  return values;
}

/** A list as long as `values`, to be overwritten. In QuickJS that costs half as much as appending. */
export const listLike = <T>(values: unknown[]): T[] => values.slice() as T[];

export const batchesHeld = (): number => batches.size;
