import { isDeepStrictEqual } from 'node:util';
import { formats, type Format } from './formats.js';
import { findProgram, installHint, programs, type ProgramName } from './programs/index.js';

export type Output = 'image' | 'text' | 'xmp' | 'video';

export interface ProgramStatus {
  name: ProgramName;
  title: string;
  found: boolean;
  path?: string;
  neededFor: string;
  /** The command that installs it. */
  install: string;
}

export interface FormatStatus {
  name: string;
  extensions: string[];
  /** Each output that the format has, with the programs that it lacks here. An empty list means that it works. */
  outputs: Partial<Record<Output, { missing: ProgramName[] }>>;
}

export interface Capabilities {
  programs: ProgramStatus[];
  formats: FormatStatus[];
}

type Needs = Partial<Record<Output, readonly ProgramName[]>>;

function needsOf({ family, decoder, textReader, metadataReader, needs = [] }: Format): Needs {
  const runsExifTool = metadataReader === 'exiftool' || metadataReader === 'pdf';
  return {
    ...(decoder && { image: needs }),
    ...(textReader && { text: [] }),
    xmp: runsExifTool ? ['perl'] : [],
    ...(family === 'video' && { video: needs }),
  };
}

/** Joins neighbouring rows of the format table that have the same outputs and needs. */
function groupFormats(): { name: string; extensions: string[]; needs: Needs }[] {
  const groups: ReturnType<typeof groupFormats> = [];
  for (const format of formats) {
    const group = { name: format.name, extensions: Object.keys(format.types), needs: needsOf(format) };
    const previous = groups.at(-1);
    if (previous && isDeepStrictEqual(previous.needs, group.needs)) {
      previous.name += `, ${group.name}`;
      previous.extensions.push(...group.extensions);
    } else groups.push(group);
  }
  return groups;
}

/** What this machine can do now, as plain data. It starts no program. */
export function describeCapabilities(): Capabilities {
  // On Windows, ExifTool brings its own Perl.
  const names = (Object.keys(programs) as ProgramName[]).filter((it) => it !== 'perl' || process.platform !== 'win32');
  const statuses = names.map((name): ProgramStatus => {
    const path = findProgram(name);
    const { title, neededFor } = programs[name];
    return { name, title, found: path !== undefined, path, neededFor, install: installHint(name) };
  });
  const isMissing = (name: ProgramName) => statuses.some((status) => status.name === name && !status.found);
  return {
    programs: statuses,
    formats: groupFormats().map(({ name, extensions, needs }) => ({
      name,
      extensions,
      outputs: Object.fromEntries(
        Object.entries(needs).map(([output, needed]) => [output, { missing: needed.filter(isMissing) }]),
      ),
    })),
  };
}
