import type { Writable } from 'node:stream';
import { serialize } from 'node:v8';
import type { ChannelId, Records } from '../../engine/flow/messages.js';
import { encodeFrame, type FrameKind } from '../frames.js';
import { lettersOf, type News, type Sender } from '../letters.js';

/** A letter costs a round trip to the client, so news waits this long for company. */
const GATHER_MS = 50;
const MAX_GATHERED_CHARS = 2 ** 18;

/** All that a subtask says to its task manager, and through that to the client. */
export class Outbox {
  private news: News[] = [];
  private chars = 0;
  private timer: NodeJS.Timeout | undefined;
  private lastPost: Promise<unknown> = Promise.resolve();
  private turn: Promise<unknown> = Promise.resolve();

  /** There is no `sender` when no client is attached. */
  constructor(
    private readonly pipe: Writable,
    private readonly sender: Sender | undefined,
  ) {}

  /** Resolves when the pipe has taken it. */
  send(kind: FrameKind, number?: number, ...body: Uint8Array[]): Promise<void> {
    return new Promise((resolve) => this.pipe.write(encodeFrame(kind, number, ...body), () => resolve()));
  }

  decline(reason: string): Promise<void> {
    return this.send('DECLINED', 0, Buffer.from(reason));
  }

  /** Batches and state take turns, since a batch that overtook a checkpoint's state would overtake its barrier too. */
  inTurn<T>(action: () => Promise<T>): Promise<T> {
    const result = this.turn.then(action);
    this.turn = result.catch(() => undefined);
    return result;
  }

  sendParcel(channel: ChannelId, receiver: number, records: Records): Promise<void> {
    const head = Buffer.alloc(12);
    [channel.edge, receiver, records.length].forEach((number, i) => head.writeInt32BE(number, 4 * i));
    return this.inTurn(() => this.send('PARCEL', 0, head, serialize([channel, records])));
  }

  /** Gives a promise when the teller should wait. */
  tell(news: News): Promise<void> | undefined {
    const last = this.news.at(-1);
    if ('text' in news && last?.type === news.type) last.text += news.text;
    else this.news.push(news);
    this.chars += 'text' in news ? news.text.length : 0;
    if (this.chars > MAX_GATHERED_CHARS) return this.flush();
    this.timer ??= setTimeout(() => void this.lastPost.then(() => this.flush()), GATHER_MS);
    return undefined;
  }

  async flush(): Promise<void> {
    const { news, sender } = this;
    clearTimeout(this.timer);
    [this.news, this.chars, this.timer] = [[], 0, undefined];
    const sends = news.flatMap((item) => {
      if (item.type === 'log') return this.send('STDERR', 0, Buffer.from(`${item.level}: ${item.message}\n`));
      return 'text' in item ? this.send(item.type === 'stdout' ? 'STDOUT' : 'STDERR', 0, Buffer.from(item.text)) : [];
    });
    if (sender && news.length > 0)
      for (const letter of lettersOf(sender, news)) sends.push(this.send('LETTER', 0, letter));
    await (this.lastPost = Promise.all([this.lastPost, ...sends]).then(() => undefined));
  }
}
