import { Pages, type Pager } from './pages.js';

/** Values by slot number. The host knows which slots are filled, and hands out the numbers. */
export class Slots<T = unknown> {
  values: (T | undefined)[] = [];
  pages: Pages<T> | undefined;

  /** Lets the values move to disk. Comes before any is set. */
  page(pager: Pager): void {
    this.pages = new Pages(pager);
    this.values = this.pages.values;
  }

  /** Keeps the array dense: QuickJS turns one with holes into a slow hash table. */
  set(slot: number, value: T | undefined): void {
    var values = this.values;
    while (values.length < slot) values[values.length] = undefined;
    values[slot] = value;
  }

  filled(): number {
    if (this.pages) return this.pages.filled;
    return this.values.reduce((count: number, value) => count + (value === undefined ? 0 : 1), 0);
  }
}
