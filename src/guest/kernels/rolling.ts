import { watchRecords } from '../activity.js';
import { copySite, type Walk } from '../values/shapes.js';
import { lend, peek, type Loan } from './batches.js';
import type { Fold } from './folds.js';
import { lender, STUDY_AFTER } from './literals.js';
import type { Kernel, Operator } from './operator.js';
import type { Output } from './output.js';

/** Folds each record into its key's result, and puts that out: as a copy even with object reuse, or on loan. */
export function rollingKernel(op: Operator, { first, add, reduce }: Fold, output: Output): Kernel {
  const { contents } = op;
  const loan: Loan = { copies: copySite() };
  let untilStudy = STUDY_AFTER;
  let lending: Walk | undefined;
  return {
    roll(batch, slots, keySlots) {
      var [values, held, fold, copies, i] = [peek(batch), contents.values, add, loan.copies, 0];
      if (keySlots) fold = (result, value) => (op.state.enter(keySlots[i]!), add(result, value));
      // Lending costs a little, which is lost if what follows needs copies anyway.
      var lent = loan.copied && !loan.borrowed ? undefined : lending;
      watchRecords(values, () => i);
      for (var n = values.length; i < n; i++) {
        var slot = slots[i]!;
        var result: unknown;
        if (slot >= 0) {
          held[slot] = result = fold(held[slot], values[i]);
          values[i] = lent ? lent(result) : copies.walk(result);
        } else {
          contents.set(~slot, (result = first(values[i])));
          values[i] = copies.walk(result);
        }
      }
      if (lent) lend(batch, loan);
      if (reduce && untilStudy > 0 && (untilStudy -= n) <= 0) lending = lender(reduce, values[0], copies);
      op.state.enter(-1);
      return keySlots && op.outcome(output);
    },
  };
}
