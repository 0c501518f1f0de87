import type { BatchId } from '../../plan/abi.js';
import type { Site } from '../values/shapes.js';

/**
 * Some records of a batch that is on loan are an operator's state too. Those hold no objects and never change, so
 * they are copied only when something could change them.
 */
export interface Loan {
  copies: Site;
  /** What has become of the lender's batches so far. */
  borrowed?: boolean;
  copied?: boolean;
}

const batches = new Map<BatchId, unknown[]>();
const loans = new Map<BatchId, Loan>();
let last = 0;

/** An empty batch is not kept, and has the id 0. */
export function hold(values: unknown[]): BatchId {
  if (values.length === 0) return 0;
  last = (last % 0x3fffffff) + 1;
  batches.set(last, values);
  return last;
}

export const lend = (id: BatchId, loan: Loan): void => void loans.set(id, loan);

export const isOnLoan = (id: BatchId): boolean => loans.has(id);

/** The records, for a reader that neither changes nor keeps them. */
export function borrow(id: BatchId): unknown[] {
  const loan = loans.get(id);
  if (loan) loan.borrowed = true;
  return batches.get(id) ?? [];
}

export function peek(id: BatchId): unknown[] {
  var [values, loan] = [batches.get(id) ?? [], loans.get(id)];
  if (!loan) return values;
  loans.delete(id);
  loan.copied = true;
  for (var i = 0, n = values.length; i < n; i++) values[i] = loan.copies.walk(values[i]);
  return values;
}

/** Its records have all been replaced. */
export const endLoan = (id: BatchId): void => void loans.delete(id);

export function drop(id: BatchId): void {
  batches.delete(id);
  loans.delete(id);
}

export function take(id: BatchId): unknown[] {
  const values = peek(id);
  drop(id);
  return values;
}

/** A list as long as `values`, to be overwritten. In QuickJS that costs half as much as appending. */
export const listLike = <T>(values: unknown[]): T[] => values.slice() as T[];

export const batchesHeld = (): number => batches.size;
