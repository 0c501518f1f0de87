import { activity } from '../activity.js';
import type { Callable } from '../kernels/user-function.js';
import { codeOf } from './classes.js';

// Parsing is most of the work of a job that reads JSON as text. So the host parses a batch of lines ahead, on its own
// thread, and `JSON.parse` gives that result when it is asked for the very line in hand. The script's function runs as
// it always does, and whatever else it passes, a malformed line included, goes to QuickJS's parser.

let texts: unknown[] | undefined;
let parsed: unknown[] = [];
let builtIn = JSON.parse;

/** The script has not replaced `JSON.parse`. */
export const parseIsIntact = (): boolean => JSON.parse === builtIn;

/** `values` are what `JSON.parse` gives for the lines, or undefined. They replace those of the batch before. */
export function holdParsed(lines: unknown[], values: unknown[]): void {
  texts = lines.slice();
  parsed = values;
}

export function installJsonAhead(): void {
  const own = JSON.parse;
  const { parse } = {
    parse(this: void, text: string, reviver?: Parameters<typeof own>[1]): unknown {
      if (texts && !reviver) {
        var i = activity.step();
        var value = parsed[i];
        if (value && texts[i] === text) {
          parsed[i] = undefined;
          return value;
        }
      }
      return own(text, reviver);
    },
  };
  JSON.parse = builtIn = parse;
}

/** Whether the function seems to parse every record that it is given. A wrong guess costs only time. */
export function parsesJson(fn: Callable | undefined): boolean {
  if (fn === JSON.parse) return true;
  const code = codeOf(fn);
  const call = /\bJSON\.parse\(\s*([\w$]+)\s*\)/.exec(code);
  if (!call) return false;
  const before = code.slice(0, call.index);
  return /^(?:[\w$\s*]*\(\s*)?([\w$]+)/.exec(before)?.[1] === call[1] && !/\b(if|switch)\b|\?|&&|\|\|/.test(before);
}
