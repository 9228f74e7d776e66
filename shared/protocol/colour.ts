import colourNames from 'color-name';

/** An sRGB colour: channels from 0 to 255, alpha from 0 to 1. */
export interface Colour {
  r: number;
  g: number;
  b: number;
  alpha: number;
}

/** Reads `#rgb`, `#rgba`, `#rrggbb`, `#rrggbbaa` (the `#` is optional), a CSS colour name or `transparent`. */
export function parseColour(text: string): Colour | undefined {
  const word = text.trim().toLowerCase();
  if (word === 'transparent') return { r: 255, g: 255, b: 255, alpha: 0 };
  if (Object.hasOwn(colourNames, word)) {
    const [r, g, b] = colourNames[word as keyof typeof colourNames];
    return { r, g, b, alpha: 1 };
  }
  const digits = /^#?([\da-f]{3,4}|[\da-f]{6}|[\da-f]{8})$/.exec(word)?.[1];
  if (!digits) return undefined;
  const pairs = (digits.length <= 4 ? digits.replace(/./g, '$&$&') : digits).match(/../g) ?? [];
  const [r = 0, g = 0, b = 0, alpha = 255] = pairs.map((pair) => Number.parseInt(pair, 16));
  return { r, g, b, alpha: alpha / 255 };
}

/** The opaque colour that one with transparency has on white paper. */
export function onWhite({ r, g, b, alpha }: Colour = { r: 0, g: 0, b: 0, alpha: 0 }): Colour {
  const blended = (channel: number) => Math.round(channel * alpha + 255 * (1 - alpha));
  return { r: blended(r), g: blended(g), b: blended(b), alpha: 1 };
}
