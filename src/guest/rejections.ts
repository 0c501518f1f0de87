import { host } from './host.js';

/**
 * What promises with no handler were rejected with. They go by their reason, because QuickJS rejects a promise of its
 * own, which nothing can handle, beside that of a failed `import()`.
 */
export const rejections = new Set<unknown>();

export function noteRejection(reason: unknown, handled: boolean): void {
  if (handled) rejections.delete(reason);
  else rejections.add(reason);
}

/** Lets the promise jobs run, since they may yet add handlers, and throws the first reason that is left. */
export function throwUnhandled(): void {
  host('run_jobs');
  if (rejections.size === 0) return;
  const [first] = rejections;
  rejections.clear();
  throw first;
}
