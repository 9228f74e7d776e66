import { HttpError } from '../../../shared/http/errors.js';
import { familyOf } from '../../../workers/media/families.js';
import { defaultRenditions } from '../../../shared/protocol/default-renditions.js';
import type { Reader } from '../store/repository.js';
import { foldersOf } from '../tree/find.js';
import type { Node } from '../tree/node.js';
import { lineageOf, parentOf } from '../tree/paths.js';
import { appliesTo, instructionsOf, type NamedRendition, type Profile, profiles } from './profiles.js';

export const metadataRendition = { name: 'cqdam.metadata.xml', fmt: 'xmp' };
const textRendition = { name: 'cqdam.text.txt', fmt: 'text' };

export interface Planned {
  rendition: NamedRendition;
  /** Nobody asked for it, and a file of this type may well not have it: then it is no failure. */
  optional?: boolean;
}

function defaultsFor(mimeType: string): Planned[] {
  const family = familyOf(mimeType);
  const hasPicture = !['text', 'audio', 'other'].includes(family);
  const hasText = ['pdf', 'office', 'text'].includes(family);
  return [
    ...defaultRenditions.map((rendition) => ({ rendition, optional: !hasPicture && rendition.fmt !== 'xmp' })),
    ...(hasText ? [{ rendition: textRendition, optional: true }] : []),
  ];
}

const plannedIn = (profile: Profile, mimeType: string): Planned[] =>
  profile.renditions.filter((it) => appliesTo(it, mimeType)).map((it) => ({ rendition: instructionsOf(it) }));

export async function requireProfile(reader: Reader, nameOrPath: string): Promise<Profile> {
  const profile = await profiles.find(reader, profiles.nameIn(nameOrPath));
  if (!profile) throw new HttpError(404, `There is no profile ${nameOrPath}`);
  return profile;
}

/** The renditions of one profile, or else the defaults and those of every ancestor. The nearest of one name wins. */
export async function planFor(reader: Reader, { path, mimeType }: Node, profile?: string): Promise<Planned[]> {
  const type = mimeType ?? '';
  if (profile !== undefined) return plannedIn(await requireProfile(reader, profile), type);
  const folders = await foldersOf(reader)
    .select('definition')
    .where('folder_path', 'in', lineageOf(parentOf(path)))
    .orderBy('folder_path')
    .execute();
  const planned = defaultsFor(type);
  for (const { definition } of folders) {
    if (definition !== null) planned.push(...plannedIn(await requireProfile(reader, definition), type));
  }
  return [...new Map(planned.map((it) => [it.rendition.name, it])).values()];
}
