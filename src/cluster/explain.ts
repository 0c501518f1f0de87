import { StreamScriptError } from '../plan/errors.js';
import { rootCause } from './rest.js';
import { shownPath } from './storage.js';

/** A stack trace of Flink's in our terms, where we have better ones. `origin` is what the job was to start from. */
export function explain(trace: string, origin: string | undefined): StreamScriptError | undefined {
  const cause = rootCause(trace);
  // The runner's own reports.
  const [, message, hint] = /^error: ([^]*?)(?:\n\n {2}([^]*))?$/.exec(cause) ?? [];
  if (message) return new StreamScriptError('IO_ERROR', message, { hint });
  if (origin === undefined) return undefined;
  const unfit = (problem: string, remedy: string): StreamScriptError =>
    new StreamScriptError('CHECKPOINT_ERROR', `cannot restore ${shownPath(origin)}: ${problem}`, { hint: remedy });
  if (/Cannot map checkpoint\/savepoint state/.test(cause)) {
    return unfit(
      'it has state that no operator of the job owns',
      'Bring the operator back, with the same uid, or drop its state with -n (--allow-non-restored-state).',
    );
  }
  const [, before] = /max parallelism (\d+) to new program/i.exec(cause) ?? [];
  if (before === undefined) return undefined;
  return unfit(`its keyed state was stored at max parallelism ${before}`, `Go back to set_max_parallelism(${before}).`);
}
