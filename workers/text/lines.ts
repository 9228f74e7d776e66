import { SourceUnsupportedError } from '../../shared/protocol/errors.js';

export const longestText = 100_000_000;

/** A few bytes of a spreadsheet can stand for any amount of text, so it is counted before it is made. */
export function requireRoom(characters: number): void {
  if (characters > longestText) {
    throw new SourceUnsupportedError(`The text is longer than the limit of ${longestText} characters`);
  }
}

/** Gathers a document's text: a line for each paragraph or table row, tabs between cells, and no empty lines. */
export class Lines {
  readonly #done: string[] = [];
  #length = 0;
  #line = '';
  /** What goes before the next text, if any more comes on this line. */
  #gap = '';
  #cellDepth = 0;
  #atCellStart = false;

  /** Text whose white space counts. */
  add(text: string, times = 1): void {
    if (text === '') return;
    this.#length += this.#gap.length + text.length * times;
    requireRoom(this.#length);
    this.#line += this.#gap + text.repeat(times);
    this.#gap = '';
    this.#atCellStart = false;
  }

  /** Text from markup, where any run of white space is one space. */
  flow(text: string): void {
    const collapsed = text.replace(/[ \t\r\n\f]+/g, ' ');
    if (collapsed.startsWith(' ')) this.space();
    this.add(collapsed.replace(/^ | $/g, ''));
    if (collapsed.endsWith(' ')) this.space();
  }

  space(): void {
    if (this.#line !== '' && this.#gap === '' && !this.#atCellStart) this.#gap = ' ';
  }

  /** Tabs that are dropped if nothing follows them. */
  tab(times = 1): void {
    requireRoom(this.#gap.length + times);
    this.#gap = (this.#gap === ' ' ? '' : this.#gap) + '\t'.repeat(times);
  }

  startCell(): void {
    this.#cellDepth++;
    this.#atCellStart = true;
  }

  endCell(): void {
    this.#cellDepth = Math.max(0, this.#cellDepth - 1);
    this.tab();
  }

  /** Within a cell it is only a space, so that a row stays on one line. */
  endLine(times = 1): void {
    if (this.#cellDepth > 0) {
      this.space();
      return;
    }
    const line = this.#line.trimEnd();
    if (line !== '') {
      this.#length += line.length * (times - 1) + times;
      requireRoom(this.#length);
      this.#done.push(`${line}\n`.repeat(times));
    }
    this.#line = this.#gap = '';
  }

  toString(): string {
    this.#cellDepth = 0;
    this.endLine();
    return this.#done.join('');
  }
}
