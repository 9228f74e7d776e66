import type { ImageFormat } from '../../../shared/protocol/instruction-table.js';

interface Abilities {
  mime: string;
  longestSide: number;
  alpha: boolean;
  animation: boolean;
  /** Whether it can carry an ICC profile. */
  profile: boolean;
  grey: boolean;
  cmyk: boolean;
}

const still = { alpha: true, animation: false, profile: true, grey: true, cmyk: false };

/** What each output format can hold. */
export const formats: Readonly<Record<ImageFormat, Abilities>> = {
  jpg: { ...still, mime: 'image/jpeg', longestSide: 65_500, alpha: false, cmyk: true },
  png: { ...still, mime: 'image/png', longestSide: 10_000_000 },
  tiff: { ...still, mime: 'image/tiff', longestSide: 10_000_000, cmyk: true },
  gif: { ...still, mime: 'image/gif', longestSide: 65_535, animation: true, profile: false, grey: false },
  webp: { ...still, mime: 'image/webp', longestSide: 16_383, animation: true, grey: false },
  avif: { ...still, mime: 'image/avif', longestSide: 16_384, grey: false },
};
