import { nearest } from '../../plan/nearest.js';
import { mistake } from '../host.js';
import { described } from './text.js';

/** A position in a tuple, or a field expression such as `"user.f3.zip"`. */
export type FieldName = number | string;

export interface Field {
  /** The name that the field has in most records. Where it is there, it is the field. */
  direct: FieldName;
  get(record: unknown): unknown;
  /** Changes `record` in place, and gives it back; or gives `value`, if the field is the whole record. */
  set(record: unknown, value: unknown): unknown;
}

type Holder = Record<string | number, unknown>;

function positionOf(step: string): number | undefined {
  const [, prefix, digits] = /^(f|_|)(\d+)$/.exec(step) ?? [];
  return digits === undefined ? undefined : Number(digits) - (prefix === '_' ? 1 : 0);
}

function missing(expression: FieldName, step: string, holder: unknown): Error {
  const message = `the record has no field ${JSON.stringify(expression)}`;
  if (Array.isArray(holder)) {
    return mistake(message, `The tuple there has ${holder.length} fields. Positions and f0 count from 0, _1 from 1.`);
  }
  if (typeof holder !== 'object' || holder === null) {
    return mistake(message, `It finds ${described(holder)} where it needs fields. "*" stands for the whole record.`);
  }
  const names = Object.keys(holder);
  const meant = nearest(step, names);
  return mistake(
    message,
    meant ? `Did you mean "${meant}"?` : `The fields there are: ${names.slice(0, 20).join(', ')}.`,
  );
}

/** With `scalars`, position 0 of a record that is no tuple is the record itself, as in Flink's aggregations. */
export function fieldOf(expression: FieldName, scalars = false): Field {
  const whole = String(expression);
  const steps = whole
    .split('.')
    .map((name) => ({ name, position: positionOf(name), all: name === '*' || name === '_' }));
  const first = steps.length === 1 ? steps[0]!.position : undefined;
  const isItself = (record: unknown): boolean =>
    scalars && first === 0 && (typeof record !== 'object' || record instanceof Date);

  /** The object that holds the field and its name there; nothing for the whole record. */
  function place(record: unknown): [Holder, string | number] | undefined {
    if (isItself(record)) return undefined;
    if (typeof record === 'object' && record !== null && whole in record) return [record as Holder, whole];
    let found: [Holder, string | number] | undefined;
    for (const { name, position, all } of steps) {
      const holder = found ? found[0][found[1]] : record;
      if (typeof holder === 'object' && holder !== null && name in holder) found = [holder as Holder, name];
      else if (Array.isArray(holder) && position !== undefined && position in holder) {
        found = [holder as unknown as Holder, position];
      } else if (!all) throw missing(expression, name, holder);
    }
    return found;
  }

  const direct = first !== undefined && whole === String(first) ? first : whole;
  return {
    direct,
    get(record) {
      const value = typeof record === 'object' ? (record as Holder | null)?.[direct] : undefined;
      if (value !== undefined) return value;
      const found = place(record);
      return found ? found[0][found[1]] : record;
    },
    set(record, value) {
      if (typeof record === 'object' && (record as Holder)[direct] !== undefined) {
        (record as Holder)[direct] = value;
        return record;
      }
      const found = place(record);
      if (!found) return value;
      found[0][found[1]] = value;
      return record;
    },
  };
}
