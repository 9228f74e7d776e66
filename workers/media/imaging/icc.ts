import type { Colorants } from './colorants.js';

export const srgbColorants: Colorants = {
  rXYZ: [0.4361, 0.2225, 0.0139],
  gXYZ: [0.3851, 0.7169, 0.0971],
  bXYZ: [0.1431, 0.0606, 0.7141],
};

export const hasSrgbColorants = (colorants: Colorants): boolean =>
  (['rXYZ', 'gXYZ', 'bXYZ'] as const).every((name) =>
    colorants[name].every((value, axis) => Math.abs(value - (srgbColorants[name][axis] ?? 0)) < 0.002),
  );

export const srgbToLinear = (value: number): number =>
  value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4;

export const isRgbProfile = (profile: Buffer): boolean => profile.toString('latin1', 16, 20) === 'RGB ';

export const isCmykProfile = (profile: Buffer): boolean => profile.toString('latin1', 16, 20) === 'CMYK';

/**
 * Whether a profile is sRGB, judged by its numbers and not by its name. Most photos carry one of sRGB's many variants,
 * and converting through it would cost as much as decoding does, to change nothing.
 */
export function isSrgbProfile(profile: Buffer): boolean {
  try {
    const tags = tagsOf(profile);
    if (!isRgbProfile(profile) || tags.has('A2B0')) return false;
    const hasColorants = Object.entries(srgbColorants).every(([name, expected]) => {
      const tag = tags.get(name);
      return tag && expected.every((value, axis) => Math.abs(fixedAt(tag, 8 + 4 * axis) - value) < 0.001);
    });
    return hasColorants && ['rTRC', 'gTRC', 'bTRC'].every((name) => isSrgbCurve(tags.get(name)));
  } catch {
    // An offset pointed outside the profile.
    return false;
  }
}

const fixedAt = (tag: Buffer, offset: number): number => tag.readInt32BE(offset) / 65536;

function tagsOf(profile: Buffer): Map<string, Buffer> {
  const tags = new Map<string, Buffer>();
  for (let index = 0; index < Math.min(profile.readUInt32BE(128), 100); index++) {
    const entry = 132 + 12 * index;
    tags.set(profile.toString('latin1', entry, entry + 4), profile.subarray(profile.readUInt32BE(entry + 4)));
  }
  return tags;
}

function isSrgbCurve(tag: Buffer | undefined): boolean {
  if (tag?.toString('latin1', 0, 4) === 'para') {
    const parameters = [2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045];
    return tag.readUInt16BE(8) === 3 && parameters.every((it, at) => Math.abs(fixedAt(tag, 12 + 4 * at) - it) < 0.002);
  }
  if (tag?.toString('latin1', 0, 4) !== 'curv') return false;
  const last = tag.readUInt32BE(8) - 1;
  return (
    last >= 16 &&
    [0.1, 0.25, 0.5, 0.75, 1].every((fraction) => {
      const index = Math.round(fraction * last);
      return Math.abs(tag.readUInt16BE(12 + 2 * index) / 65535 - srgbToLinear(index / last)) < 0.002;
    })
  );
}
