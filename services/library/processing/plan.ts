import { HttpError } from '../../../shared/http/errors.js';
import { defaultRenditions } from '../../../shared/protocol/default-renditions.js';
import type { Reader, Writer } from '../store/repository.js';
import { foldersOf } from '../tree/find.js';
import type { Node } from '../tree/node.js';
import { pathsFromRoot, parentOf } from '../tree/paths.js';
import { appliesTo, instructionsOf, type NamedRendition, type Profile, profiles } from './profiles.js';

export const metadataRendition = { name: 'cqdam.metadata.xml', fmt: 'xmp' };
const textRendition = { name: 'cqdam.text.txt', fmt: 'text' };

export interface Planned {
  rendition: NamedRendition;
  /** A default rendition that this type of file may not support. If it is unsupported, that is not a failure. */
  optional?: boolean;
}

function defaultsFor(family: string): Planned[] {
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

/**
 * The renditions of `profile`, or else the defaults plus every ancestor folder's. For equal names, the nearest folder
 * wins.
 */
export async function planFor(writer: Writer, { path, mimeType }: Node, profile?: string): Promise<Planned[]> {
  const type = mimeType ?? '';
  if (profile !== undefined) return plannedIn(await requireProfile(writer, profile), type);
  const folders = await foldersOf(writer)
    .select('definition')
    .where('folder_path', 'in', pathsFromRoot(parentOf(path)))
    .orderBy('folder_path')
    .execute();
  const planned = defaultsFor(writer.formats.familyOf(type));
  // Many nested folders may have the same profile, so each is read and matched only once.
  const plans = new Map<string, Planned[]>();
  for (const { definition } of folders) {
    if (definition === null) continue;
    const plan = plans.get(definition) ?? plannedIn(await requireProfile(writer, definition), type);
    plans.set(definition, plan);
    planned.push(...plan);
  }
  return [...new Map(planned.map((it) => [it.rendition.name, it])).values()];
}
