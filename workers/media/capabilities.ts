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

type Needs = Partial<Record<Output, ProgramName[]>>;

// On Windows, ExifTool brings its own Perl.
const exiftool: ProgramName[] = process.platform === 'win32' ? [] : ['perl'];
const ffmpeg: ProgramName[] = ['ffmpeg', 'ffprobe'];

const formats: readonly [name: string, extensions: string, needs: Needs][] = [
  ['JPEG', 'jpg', { image: [], xmp: [] }],
  ['PNG, GIF, TIFF, WebP, AVIF', 'png gif tif webp avif', { image: [], xmp: exiftool }],
  ['SVG', 'svg', { image: [], text: [], xmp: [] }],
  ['BMP, SGI, HEIC, PSD, PSB', 'bmp sgi heic psd psb', { image: [], xmp: exiftool }],
  ['InDesign', 'indd', { image: exiftool, xmp: exiftool }],
  ['PDF, AI', 'pdf ai', { image: [], text: [], xmp: exiftool }],
  ['Office, OpenDocument', 'docx pptx xlsx odt odp ods odg', { image: ['libreoffice'], text: [], xmp: [] }],
  ['TXT, HTML, XML, EPUB', 'txt html xml epub', { text: [], xmp: [] }],
  ['RTF', 'rtf', { text: [], xmp: exiftool }],
  ['Camera RAW', 'dng cr2 cr3 nef arw raf orf rw2 pef', { image: [...exiftool, 'libraw'], xmp: exiftool }],
  ['EPS', 'eps', { image: ['ghostscript'], xmp: exiftool }],
  ['Video', 'mp4 mov webm mkv avi wmv mpg mts mxf flv', { image: ffmpeg, xmp: exiftool, video: ffmpeg }],
  ['Audio', 'mp3 m4a wav aif flac ogg wma', { xmp: exiftool }],
];

/** What this machine can do now, as plain data. It starts no program. */
export function describeCapabilities(): Capabilities {
  const names = (Object.keys(programs) as ProgramName[]).filter((name) => name !== 'perl' || exiftool.length > 0);
  const statuses = names.map((name): ProgramStatus => {
    const path = findProgram(name);
    const { title, neededFor } = programs[name];
    return { name, title, found: path !== undefined, path, neededFor, install: installHint(name) };
  });
  const isMissing = (name: ProgramName) => statuses.some((status) => status.name === name && !status.found);
  return {
    programs: statuses,
    formats: formats.map(([name, extensions, needs]) => ({
      name,
      extensions: extensions.split(' '),
      outputs: Object.fromEntries(
        Object.entries(needs).map(([output, needed]) => [output, { missing: needed.filter(isMissing) }]),
      ),
    })),
  };
}
