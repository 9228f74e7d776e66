// Generated fonts in which every character is one black bar, so that a picture shows which font drew it.
import { join } from 'node:path';
import { writeFiles } from './worker-project.js';

export interface BarFont {
  family: string;
  characters: string;
  bold?: boolean;
  /** In ems. The bar is 0.5 em wide. */
  height?: number;
}

const shorts = (...values: number[]) => Buffer.from(Uint16Array.from(values).buffer).swap16();
const longs = (...values: number[]) => Buffer.from(Uint32Array.from(values).buffer).swap32();

function nameTable({ family, bold }: BarFont) {
  const style = bold ? 'Bold' : 'Regular';
  const names = { 1: family, 2: style, 4: `${family} ${style}`, 6: `${family.replaceAll(' ', '')}-${style}` };
  const texts = Object.values(names).map((name) => Buffer.from(name, 'utf16le').swap16());
  const records = Object.keys(names).map((id, at) =>
    shorts(3, 1, 0x409, Number(id), texts[at].length, Buffer.concat(texts.slice(0, at)).length),
  );
  return Buffer.concat([shorts(0, texts.length, 6 + 12 * texts.length), ...records, ...texts]);
}

/** A TrueType font that lies at `offset` in its file. */
export function barFont(font: BarFont, offset = 0) {
  const top = (font.height ?? 0.5) * 1000;
  const codes = [...new Set(font.characters)].map((it) => it.codePointAt(0) ?? 0).sort((a, b) => a - b);
  const bar = shorts(1, 0, 0, 500, top, 3, 0, 0x0101, 0x0101, 0, 0, 500, 0, 0, top, 0, -top, 0);
  const tables = {
    'OS/2': Buffer.concat([
      shorts(1, 500, font.bold ? 700 : 400, 5, ...Array(27).fill(0)),
      shorts(font.bold ? 0x20 : 0x40, 0x20, 0xffff, 900, -100, 0, 900, 100, 0, 1, 0, 0),
    ]),
    cmap: Buffer.concat([
      shorts(0, 2, 3, 1, 0, 20, 3, 10, 0, 20, 12, 0),
      longs(16 + 12 * codes.length, 0, codes.length, ...codes.flatMap((code) => [code, code, 1])),
    ]),
    glyf: bar,
    head: Buffer.concat([
      longs(0x10000, 0x10000, 0, 0x5f0f3cf5),
      shorts(3, 1000, ...Array(8).fill(0), 0, 0, 500, top, font.bold ? 1 : 0, 8, 2, 0, 0),
    ]),
    hhea: shorts(1, 0, 900, -100, 0, 1000, 0, 0, 500, 1, ...Array(7).fill(0), 2),
    hmtx: shorts(1000, 0, 1000, 0),
    loca: shorts(0, 0, bar.length / 2),
    maxp: shorts(1, 0, 2, 4, 1, 0, 0, 1, ...Array(8).fill(0)),
    name: nameTable(font),
    post: shorts(3, ...Array(15).fill(0)),
  };
  const bodies = Object.values(tables).map((table) => Buffer.concat([table, Buffer.alloc(-table.length & 3)]));
  const start = offset + 12 + 16 * bodies.length;
  const records = Object.entries(tables).map(([tag, table], at) =>
    Buffer.concat([Buffer.from(tag), longs(0, start + Buffer.concat(bodies.slice(0, at)).length, table.length)]),
  );
  return Buffer.concat([shorts(1, 0, bodies.length, 128, 3, 0), ...records, ...bodies]);
}

export function barFontCollection(...fonts: BarFont[]) {
  const offsets = [12 + 4 * fonts.length];
  const bodies = fonts.map((font, at) => {
    const body = barFont(font, offsets[at]);
    offsets.push(offsets[at] + body.length);
    return body;
  });
  return Buffer.concat([Buffer.from('ttcf'), longs(0x10000, fonts.length, ...offsets.slice(0, -1)), ...bodies]);
}

/** A value for FONTCONFIG_FILE under which the machine has these font files and no others. */
export function onlyFonts(files: Record<string, Buffer>) {
  const cache = writeFiles({});
  const text = `<fontconfig><dir>${writeFiles(files)}</dir><cachedir>${cache}</cachedir></fontconfig>`;
  return join(writeFiles({ 'fonts.conf': text }), 'fonts.conf');
}
