import { isUtf8 } from 'node:buffer';
import { SourceCorruptError, SourceUnsupportedError } from '../../shared/protocol/errors.js';
import { decodeCodePage, decodeText, markedEncoding } from '../../shared/text/decode.js';
import { maxDepth } from '../media/xml/markup.js';
import type { Lines } from './lines.js';

/** These groups hold no text of the document. Nor do most groups that begin with `\*`. */
const hiddenGroups = new Set(
  'fonttbl colortbl stylesheet info pict objdata fldinst listtable revtbl nonshppict shprslt sp xe tc'.split(' '),
);
/** These groups begin with `\*` and do hold text: a shape, its text box, and a footnote. */
const visibleStarredGroups = new Set(['shpinst', 'shptxt', 'footnote']);
const lineEnds = new Set('par line row sect page column nestrow \n \r'.split(' '));
/** The text of these groups is outside the main flow, and gets lines of its own. */
const separateGroups = /^(footnote|shptxt|(header|footer)[lrf]?)$/;

const symbols = new Map(
  Object.entries({
    ...{ emdash: '—', endash: '–', lquote: '‘', rquote: '’', ldblquote: '“', rdblquote: '”', bullet: '•' },
    ...{ emspace: ' ', enspace: ' ', qmspace: ' ', '~': '\u00a0', _: '-' },
  }),
);

/** The code page of each `\fcharset`. */
const fontCodePages: Record<number, string> = {
  ...{ 0: 'cp1252', 77: 'macintosh', 128: 'cp932', 129: 'cp949', 134: 'cp936', 136: 'cp950', 161: 'cp1253' },
  ...{ 162: 'cp1254', 163: 'cp1258', 177: 'cp1255', 178: 'cp1256', 186: 'cp1257', 204: 'cp1251', 222: 'cp874' },
  238: 'cp1250',
};

const token = /\\([a-z]{1,32})(-?\d{1,10})? ?|\\'([\da-f]{2})|\\([^a-z])|([{}])|([^\\{}\r\n]+)|[\r\n]+|\\/iy;

/** What a group inherits from the one around it. */
interface State {
  hidden: boolean;
  deleted: boolean;
  font?: number;
  /** How many characters after `\u` stand in for it, for older readers. */
  fallbackLength: number;
  isSeparate: boolean;
}

class RtfReader {
  #state: State = { hidden: false, deleted: false, fallbackLength: 1, isSeparate: false };
  readonly #outer: State[] = [];
  readonly #fonts = new Map<number | undefined, string | undefined>();
  #codePage = 'cp1252';
  #defaultFont?: number;
  /** Text as Latin-1, held until its run ends, since one character may take several bytes. */
  #bytes = '';
  #toSkip = 0;
  #starred = false;

  constructor(private readonly lines: Lines) {}

  read(rtf: string): void {
    const tokens = new RegExp(token);
    for (let match = tokens.exec(rtf); match; match = tokens.exec(rtf)) {
      const [, word, parameter, hex, symbol, brace, text] = match;
      const literal = hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (text ?? symbol?.match(/[\\{}]/)?.[0]);
      if (literal) this.#addBytes(literal);
      else if (word === 'bin') tokens.lastIndex += Math.max(0, Number(parameter ?? 0));
      else if (word ?? symbol) this.#applyControlWord(word ?? symbol ?? '', Number(parameter ?? 1));
      else if (brace === '{') this.#enterGroup();
      else if (brace === '}' && !this.#leaveGroup()) return;
    }
    throw new SourceCorruptError('The RTF is cut off');
  }

  get #visible(): boolean {
    return !this.#state.hidden && !this.#state.deleted;
  }

  #addBytes(bytes: string): void {
    if (this.#visible) this.#bytes += bytes.slice(this.#toSkip);
    this.#toSkip = Math.max(0, this.#toSkip - bytes.length);
  }

  #flush(): void {
    if (this.#bytes === '') return;
    const codePage = this.#fonts.get(this.#state.font ?? this.#defaultFont) ?? this.#codePage;
    const isAscii = !/[\x80-\xff]/.test(this.#bytes);
    this.lines.add(isAscii ? this.#bytes : decodeCodePage(Buffer.from(this.#bytes, 'latin1'), codePage));
    this.#bytes = '';
  }

  #enterGroup(): void {
    this.#flush();
    if (this.#outer.push(this.#state) > maxDepth) {
      throw new SourceUnsupportedError(`The RTF nests deeper than the limit of ${maxDepth}`);
    }
    this.#state = { ...this.#state, isSeparate: false };
    this.#toSkip = 0;
  }

  /** Returns false once the document's own group has ended. */
  #leaveGroup(): boolean {
    this.#flush();
    if (this.#state.isSeparate) this.lines.endLine();
    this.#state = this.#outer.pop() ?? this.#state;
    this.#toSkip = 0;
    return this.#outer.length > 0;
  }

  #applyControlWord(word: string, parameter: number): void {
    this.#flush();
    const state = this.#state;
    if (this.#starred ? !visibleStarredGroups.has(word) : hiddenGroups.has(word)) state.hidden = true;
    this.#starred = word === '*';

    if (word === 'ansicpg') this.#codePage = parameter === 65001 ? 'utf-8' : `cp${parameter}`;
    else if (word === 'mac') this.#codePage = 'macintosh';
    else if (word === 'deff') this.#defaultFont = parameter;
    else if (word === 'f') state.font = parameter;
    else if (word === 'fcharset') this.#fonts.set(state.font, fontCodePages[parameter]);
    else if (word === 'plain') Object.assign(state, { font: undefined, deleted: false });
    else if (word === 'deleted') state.deleted = parameter !== 0;
    else if (word === 'uc') state.fallbackLength = Math.max(0, parameter);
    else if (this.#visible) this.#addControlText(word, parameter);
  }

  #addControlText(word: string, parameter: number): void {
    if (word === 'u') {
      // The parameter is a signed UTF-16 code unit, so a surrogate pair takes two control words.
      this.lines.add(String.fromCharCode(parameter));
      this.#toSkip = this.#state.fallbackLength;
    } else if (separateGroups.test(word)) {
      this.#state.isSeparate = true;
      this.lines.endLine();
    } else if (lineEnds.has(word)) this.lines.endLine();
    else if (['tab', 'cell', 'nestcell'].includes(word)) this.lines.tab();
    else this.lines.add(symbols.get(word) ?? '');
  }
}

export function addRtf(bytes: Buffer, lines: Lines): void {
  // RTF is bytes with code pages of its own, unless an editor has saved it as Unicode.
  const isUnicode = isUtf8(bytes) || markedEncoding(bytes.subarray(0, 20)) !== undefined;
  const rtf = isUnicode
    ? decodeText(bytes).replace(/[\u0080-\uffff]/g, (unit) => `{\\uc0\\u${unit.charCodeAt(0)}}`)
    : bytes.toString('latin1');
  new RtfReader(lines).read(rtf);
}
