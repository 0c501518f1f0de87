import type { Wire } from '../../plan/wire.js';
import { watchRecords } from '../activity.js';
import { wrongArgument } from '../arguments.js';
import { mistake } from '../host.js';
import { fieldOf, type FieldName } from '../values/fields.js';
import { wireSite, type Site } from '../values/shapes.js';
import { described } from '../values/text.js';
import { listLike } from './batches.js';
import { userFunction, type Callable, type UserFunction } from './user-function.js';

export function checkedField(call: string, given: unknown): FieldName {
  if (typeof given === 'string' ? given !== '' : Number.isInteger(given) && (given as number) >= 0)
    return given as FieldName;
  throw wrongArgument(call, 'a position from 0 or a field name', given);
}

function present(key: unknown): unknown {
  if (key !== null && key !== undefined) return key;
  throw mistake(
    `the key is ${String(key)}`,
    "Filter such records out first, or give a default: record.id ?? 'unknown'.",
  );
}

function fieldReader(fields: FieldName[]): Callable {
  const getters = fields.map((field) => fieldOf(field).get);
  if (getters.length === 1) return getters[0]!;
  return (record) => {
    const key: unknown[] = [];
    for (let i = 0; i < getters.length; i++) key[i] = getters[i]!(record) ?? present(getters[i]!(record));
    return key;
  };
}

/** Finds each record's key, and with a partitioner its target. It runs in the operator that sends the records. */
export class Selector {
  /** Shown in errors. */
  name?: string;
  readonly site = String(new Error().stack);
  readonly functions: UserFunction[] = [];
  private readonly fields?: FieldName[];
  private readonly keyFunction?: UserFunction;
  private reader?: Callable;
  private wires?: Site;

  constructor(
    call: string,
    given: unknown[],
    private readonly partitioner?: UserFunction,
  ) {
    const parts = given.length === 1 && Array.isArray(given[0]) ? (given[0] as unknown[]) : given;
    const [first] = parts;
    if (parts.length === 1 && (typeof first === 'function' || (typeof first === 'object' && first !== null))) {
      this.functions.push((this.keyFunction = userFunction(call, first, 'get_key')));
    } else if (parts.length === 0 || first === undefined) {
      throw wrongArgument(call, 'a function, positions or field names', first);
    } else this.fields = parts.map((part) => checkedField(call, part));
    if (partitioner) this.functions.push(partitioner);
  }

  private read(): Callable {
    return (this.reader ??= this.keyFunction?.method() ?? fieldReader(this.fields!));
  }

  keys(values: unknown[], index: number): Wire[] {
    var [read, site, keys, i] = [this.read(), (this.wires ??= wireSite(false)), listLike<Wire>(values), 0];
    watchRecords(values, () => i, index);
    for (var n = values.length; i < n; i++) {
      var key = read(values[i]);
      keys[i] = typeof key === 'string' || typeof key === 'number' ? key : (site.walk(key ?? present(key)) as Wire);
    }
    return keys;
  }

  targets(values: unknown[], index: number, parallelism: number): number[] {
    const [read, partition] = [this.read(), this.partitioner!.method()];
    const targets: number[] = [];
    let i = 0;
    watchRecords(values, () => i, index);
    for (; i < values.length; i++) {
      const target = partition(read(values[i]), parallelism);
      if (typeof target !== 'number' || !Number.isInteger(target) || target < 0 || target >= parallelism) {
        throw mistake(
          `the partitioner returned ${described(target)}, not a subtask from 0 to ${parallelism - 1}`,
          'Its second parameter is the number of subtasks: return something % that.',
        );
      }
      targets[i] = target;
    }
    return targets;
  }
}
