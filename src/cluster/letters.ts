import { deserialize, serialize } from 'node:v8';
import type { Failure } from '../plan/errors.js';
import type { Accumulators } from '../plan/snapshot.js';
import type { Wire } from '../plan/wire.js';
import type { LogLevel } from '../runtime/request.js';

/** What a subtask on the cluster tells an attached client. */
export type News =
  | { type: 'stdout' | 'stderr'; text: string }
  | { type: 'log'; level: LogLevel; message: string }
  /** A stage's numbers for each of its nodes, or the share of its input that a reader has read. */
  | { type: 'counters'; metrics: [node: number, values: Float64Array][]; progress?: number }
  | { type: 'accumulators'; accumulators: Accumulators }
  /** In place of its accumulators: the job was stopped before its end. */
  | { type: 'stopped' }
  /** `enough`: the limit has been reached, and the job need not go on. */
  | { type: 'collected'; values: Wire[]; enough: boolean }
  /** A socket has closed, which with checkpoints is a stop. */
  | { type: 'pause' }
  | { type: 'failed'; failure: Failure };

export interface Sender {
  vertex: number;
  subtask: number;
  attempt: number;
}

/** Flink limits the size of a message to its job manager, so long news takes several letters. */
const LETTER_BYTES = 2 ** 19;
const HEAD_NUMBERS = 5;

export function* lettersOf({ vertex, subtask, attempt }: Sender, news: News[]): Generator<Buffer> {
  const bytes = serialize(news);
  const count = Math.ceil(bytes.length / LETTER_BYTES);
  for (let index = 0; index < count; index++) {
    const head = Buffer.alloc(4 * HEAD_NUMBERS);
    [vertex, subtask, attempt, index, count].forEach((number, i) => head.writeUInt32BE(number, 4 * i));
    yield Buffer.concat([head, bytes.subarray(index * LETTER_BYTES, (index + 1) * LETTER_BYTES)]);
  }
}

/** Puts news together again. News of which a letter was missed is left out. */
export class LetterOpener {
  private readonly begun = new Map<string, Buffer[]>();

  open(letter: Buffer): [Sender, News[]] {
    const at = (i: number): number => letter.readUInt32BE(4 * i);
    const [sender, index, count] = [{ vertex: at(0), subtask: at(1), attempt: at(2) }, at(3), at(4)];
    const key = Object.values(sender).join();
    const parts = index === 0 ? [] : this.begun.get(key);
    this.begun.delete(key);
    if (parts?.length !== index) return [sender, []];
    if (parts.push(letter.subarray(4 * HEAD_NUMBERS)) === count)
      return [sender, deserialize(Buffer.concat(parts)) as News[]];
    this.begun.set(key, parts);
    return [sender, []];
  }
}
