export type ProgramName = 'ffmpeg' | 'ffprobe' | 'libreoffice' | 'libraw' | 'ghostscript' | 'perl';

export interface Program {
  title: string;
  /** Names on the PATH, or the places where an installer puts it without adding it there. */
  commands: string[];
  /** What cannot be read without it. */
  neededFor: string;
  packages: { apt: string; brew: string };
}

const ffmpeg = { neededFor: 'video', packages: { apt: 'ffmpeg', brew: 'ffmpeg' } };

/** The optional system programs. */
export const programs: Readonly<Record<ProgramName, Program>> = {
  ffmpeg: { title: 'ffmpeg', commands: ['ffmpeg'], ...ffmpeg },
  ffprobe: { title: 'ffprobe', commands: ['ffprobe'], ...ffmpeg },
  libreoffice: {
    title: 'LibreOffice',
    commands: [
      'soffice',
      'libreoffice',
      '/Applications/LibreOffice.app/Contents/MacOS/soffice',
      'C:\\Program Files\\LibreOffice\\program\\soffice',
    ],
    neededFor: 'pictures of office documents',
    packages: { apt: 'libreoffice', brew: 'libreoffice' },
  },
  libraw: {
    title: 'LibRaw',
    commands: ['dcraw_emu', '/usr/lib/libraw/dcraw_emu'],
    neededFor: 'camera RAW files without a large enough preview',
    packages: { apt: 'libraw-bin', brew: 'libraw' },
  },
  ghostscript: {
    title: 'Ghostscript',
    commands: ['gs', 'gswin64c'],
    neededFor: 'pictures of EPS and PostScript files',
    packages: { apt: 'ghostscript', brew: 'ghostscript' },
  },
  perl: {
    title: 'Perl',
    commands: ['perl'],
    neededFor: 'ExifTool, which reads and writes metadata',
    packages: { apt: 'perl', brew: 'perl' },
  },
};

export function installHint(name: ProgramName): string {
  const { apt, brew } = programs[name].packages;
  return process.platform === 'darwin' ? `brew install ${brew}` : `apt install ${apt}`;
}
