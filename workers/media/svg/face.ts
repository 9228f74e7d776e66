// One font file, read with HarfBuzz. Embedded fonts never reach fontconfig, where they would outlive their job.
import * as hb from 'harfbuzzjs';
import type { Point } from '../imaging/geometry.js';

/** Lengths are in ems, and y grows downwards. */
export interface Glyph extends Point {
  /** Path data in which every point is written `x,y`, in the font's units with y upwards. */
  outline: string;
  /** The index in the text of the first character that it draws. */
  cluster: number;
  advance: number;
}

export interface Metrics {
  ascent: number;
  descent: number;
  lineGap: number;
  xHeight: number;
}

export class Face {
  readonly unitsPerEm: number;
  readonly metrics: Metrics;
  /** Its glyphs have colours of their own, which outlines lose. */
  readonly hasColour: boolean;
  /** HarfBuzz reads a damaged file as a font with no characters. */
  readonly isEmpty: boolean;
  readonly #font: hb.Font;
  readonly #buffer = new hb.Buffer();
  readonly #outlines = new Map<number, string>();
  readonly #axes: string[];
  #weight = 0;

  constructor(bytes: Uint8Array, index = 0) {
    const face = new hb.Face(new hb.Blob(bytes), index);
    this.#font = new hb.Font(face);
    this.#axes = Object.keys(face.getAxisInfos());
    const em = (this.unitsPerEm = face.upem);
    this.hasColour = ['COLR', 'CBDT', 'sbix', 'SVG '].some((table) => face.referenceTable(table)?.length);
    this.isEmpty = !face.referenceTable('cmap')?.length;
    const { ascender, descender, lineGap } = this.#font.hExtents();
    const xHeight = this.#font.glyphExtents(this.#font.nominalGlyph(0x78) ?? 0)?.yBearing ?? em / 2;
    this.metrics = { ascent: ascender / em, descent: -descender / em, lineGap: lineGap / em, xHeight: xHeight / em };
  }

  get hasWeightAxis(): boolean {
    return this.#axes.includes('wght');
  }

  has(character: string): boolean {
    return Boolean(this.#font.nominalGlyph(character.codePointAt(0) ?? 0));
  }

  /** The glyphs of a text in one direction and script, from left to right. `off` names features to switch off. */
  shape(text: string, isRightToLeft: boolean, weight: number, off: string[]): Glyph[] {
    if (this.hasWeightAxis && weight !== this.#weight) {
      this.#font.setVariations([new hb.Variation('wght', (this.#weight = weight))]);
      this.#outlines.clear();
    }
    const buffer = this.#buffer;
    buffer.reset();
    buffer.addText(text);
    buffer.setDirection(isRightToLeft ? hb.Direction.RTL : hb.Direction.LTR);
    buffer.guessSegmentProperties();
    hb.shape(
      this.#font,
      buffer,
      off.map((feature) => new hb.Feature(feature, 0)),
    );
    const positions = buffer.getGlyphPositions();
    const em = this.unitsPerEm;
    return buffer.getGlyphInfos().map(({ codepoint: id, cluster }, index) => {
      const { xAdvance = 0, xOffset = 0, yOffset = 0 } = positions[index] ?? {};
      const outline = this.#outlines.get(id) ?? this.#font.glyphToPath(id);
      this.#outlines.set(id, outline);
      return { outline, cluster, advance: xAdvance / em, x: xOffset / em, y: -yOffset / em };
    });
  }
}
