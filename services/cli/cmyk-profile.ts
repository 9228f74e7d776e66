import { readFileSync, statSync } from 'node:fs';

const headerBytes = 128;
const tagEntryBytes = 12;
const maxProfileBytes = 64 * 1024 ** 2;

/** Why a file cannot serve as the profile of CMYK pictures, if it cannot. The offsets are those of ICC.1, section 7. */
export function cmykProfileProblem(path: string): string | undefined {
  let profile: Buffer;
  try {
    const file = statSync(path);
    if (!file.isFile() || file.size > maxProfileBytes) return `${path} is not an ICC profile`;
    profile = readFileSync(path);
  } catch (error) {
    return `${path} cannot be read (${String((error as NodeJS.ErrnoException).code)})`;
  }
  const signatureAt = (offset: number) => profile.toString('latin1', offset, offset + 4);
  if (signatureAt(36) !== 'acsp') return `${path} is not an ICC profile`;
  if (profile.length < Math.max(headerBytes + 4, profile.readUInt32BE(0))) return `${path} is cut off`;
  if (signatureAt(16) !== 'CMYK') return `${path} is a profile for ${signatureAt(16).trim()}, not for CMYK`;
  if (signatureAt(12) === 'link') return `${path} is a device link, not the profile of a press`;
  const tags = profile.subarray(headerBytes + 4).subarray(0, profile.readUInt32BE(headerBytes) * tagEntryBytes);
  return tags.includes('A2B0') ? undefined : `${path} has no table that turns CMYK into colours`;
}
