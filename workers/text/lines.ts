import { SourceUnsupportedError } from '../../shared/protocol/errors.js';

const maxTextLength = 100_000_000;

/** A few bytes of a spreadsheet can stand for any amount of text, so the length is checked before the text is built. */
function checkLength(characters: number): void {
  if (characters > maxTextLength) {
    throw new SourceUnsupportedError(`The text is longer than the limit of ${maxTextLength} characters`);
  }
}

export const collapseSpace = (text: string): string => text.replace(/[ \t\r\n\f]+/g, ' ');

/** Gathers a document's text: a line for each paragraph or table row, tabs between cells, and no empty lines. */
export class Lines {
  readonly #done: string[] = [];
  #length = 0;
  #line = '';
  /** The space or tabs to write before the next text, if more follows on this line. */
  #separator = '';
  #cellDepth = 0;
  #atCellStart = false;

  /** Adds text and keeps its white space. */
  add(text: string, times = 1): void {
    if (text === '') return;
    this.#length += this.#separator.length + text.length * times;
    checkLength(this.#length);
    this.#line += this.#separator + text.repeat(times);
    this.#separator = '';
    this.#atCellStart = false;
  }

  /** Adds text from markup, in which any run of white space stands for one space. */
  addCollapsed(text: string): void {
    const collapsed = collapseSpace(text);
    if (collapsed.startsWith(' ')) this.space();
    this.add(collapsed.replace(/^ | $/g, ''));
    if (collapsed.endsWith(' ')) this.space();
  }

  space(): void {
    if (this.#line !== '' && this.#separator === '' && !this.#atCellStart) this.#separator = ' ';
  }

  /** Adds tabs, which are dropped if nothing follows them. */
  tab(times = 1): void {
    checkLength(this.#separator.length + times);
    this.#separator = (this.#separator === ' ' ? '' : this.#separator) + '\t'.repeat(times);
  }

  startCell(): void {
    this.#cellDepth++;
    this.#atCellStart = true;
  }

  endCell(): void {
    this.#cellDepth = Math.max(0, this.#cellDepth - 1);
    this.tab();
  }

  /** Ends the line. Within a cell it adds only a space, so that a row stays on one line. */
  endLine(times = 1): void {
    if (this.#cellDepth > 0) {
      this.space();
      return;
    }
    const line = this.#line.trimEnd();
    if (line !== '') {
      this.#length += line.length * (times - 1) + times;
      checkLength(this.#length);
      this.#done.push(`${line}\n`.repeat(times));
    }
    this.#line = this.#separator = '';
  }

  toString(): string {
    this.#cellDepth = 0;
    this.endLine();
    return this.#done.join('');
  }
}
