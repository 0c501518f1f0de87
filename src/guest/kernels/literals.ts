import { host } from '../host.js';
import type { Site, Walk } from '../values/shapes.js';
import type { Operator } from './operator.js';
import type { Callable } from './user-function.js';

/** A function as written, and the place of the collector among its parameters; -1 if it returns its records. */
export type Producer = [fn: Callable, position: number];

const compile = Function;

/** Studying a function loads a parser on the host, which only a job of some size repays. */
export const STUDY_AFTER = 5000;

const same: Walk = (value) => value;

/**
 * If the functions hand over only literals, generates a function of one such record `v`, which needs no copy.
 * It copies the objects inside the record and then runs `rest`, which may use `scope` by that name, or gives `v` back.
 * `sample` is one of the records: each `typeof` costs as much as a call, so the likelier type is tried first.
 */
export function literalTaker(
  op: Operator,
  producers: Producer[],
  sample: unknown,
  rest?: string,
  scope?: object,
): Walk | undefined {
  const sources = producers.map(([fn, position]): [string, number] => [compile.prototype.toString.call(fn), position]);
  const fields = host('literal_fields', sources);
  if (!fields) return undefined;
  if (fields.length === 0 && !rest) return same;
  const copies = fields.map((field, i) => {
    const place =
      typeof field === 'string' && /^[A-Za-z_$][\w$]*$/.test(field) ? `v.${field}` : `v[${JSON.stringify(field)}]`;
    const numeric = typeof (sample as Record<string, unknown> | undefined)?.[field] === 'number';
    const [likely, other] = numeric ? ['number', 'string'] : ['string', 'number'];
    return `if (typeof ${place} !== '${likely}' && typeof ${place} !== '${other}') ${place} = sites[${i}].walk(${place});`;
  });
  const body = `${copies.join(' ')} ${rest ?? 'return v;'}`;
  const make = compile('sites', 'scope', `'use strict'; return function (v) { ${body} };`);
  return make(
    fields.map(() => op.copySite()),
    scope,
  ) as Walk;
}

export interface ResultSite extends Site {
  /** What is left to do for a result, once the function is known to give only literals. Null if nothing is. */
  literal?: Walk | null;
}

/** Copies what `fn` returns, as far as that is needed. */
export function resultSite(op: Operator, fn: Callable | undefined): ResultSite {
  const copies = op.copySite();
  if (!fn) return copies;
  let left = STUDY_AFTER;
  const site: ResultSite = {
    walk(value) {
      const copied = copies.walk(value);
      if (--left !== 0) return copied;
      const taker = literalTaker(op, [[fn, -1]], copied);
      site.walk = taker ?? copies.walk;
      site.literal = taker === same ? null : taker;
      return copied;
    },
  };
  return site;
}
