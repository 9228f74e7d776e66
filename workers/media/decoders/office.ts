import { mkdir, mkdtemp, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { glyphWarning, installedFonts } from '../fonts/index.js';
import { openPdf } from '../pdf/index.js';
import { requireProgram, runProgram } from '../programs/index.js';
import type { OpenSource, SourceFile } from '../imaging/picture.js';
import { slidesShown } from '../slides.js';
import { ZipPackage } from '../zip-package.js';
import { SourceCorruptError, SourceUnsupportedError } from '../../../shared/protocol/errors.js';
import { withoutLinks } from './office-links.js';
import { readPdf } from './pdf.js';

/** LibreOffice turns the document into a PDF, which is then drawn at any size like any other. */
export async function readOffice(source: SourceFile): Promise<OpenSource> {
  requireProgram('libreoffice');
  const folder = await mkdtemp(join(source.directory, 'office-'));
  // A profile of its own keeps one document from leaving settings or macros for the next, and lets jobs run at once.
  const profile = join(folder, 'profile');
  await mkdir(join(profile, 'user'), { recursive: true });
  await writeFile(join(profile, 'user', 'registrymodifications.xcu'), lockedDownSettings);
  const name = `source.${source.type.extension}`;
  await writeFile(join(folder, name), await withoutLinks(source.path, source.signal));

  const options = await exportOptions(source);
  const quiet = ['--headless', '--norestore', '--nolockcheck', '--nologo', '--nodefault'];
  const conversion = ['--convert-to', `pdf:writer_pdf_Export:${options}`, '--outdir', folder, name];
  await runProgram('libreoffice', [`-env:UserInstallation=${pathToFileURL(profile).href}`, ...quiet, ...conversion], {
    cwd: folder,
    env: { HOME: folder, TMPDIR: folder },
    signal: source.signal,
  });
  const pdf = join(folder, 'source.pdf');
  if (await stat(pdf).catch(() => undefined)) return warningOfGlyphs(await readPdf(pdf), pdf);
  throw new SourceCorruptError('LibreOffice cannot open the document: it is damaged');
}

/** LibreOffice draws a box for a character that no font has, and keeps the character in the page's text. */
function warningOfGlyphs(opened: OpenSource, path: string): OpenSource {
  return {
    async picture(requests) {
      const picture = await opened.picture(requests);
      using pdf = await openPdf(path);
      // Bullets of Symbol and Wingdings are private-use characters, which LibreOffice draws with a font of its own.
      const text = pdf.text(requests[0]?.page ?? 1).replace(/[\p{Co}\p{Cn}]/gu, '');
      const missing = (await installedFonts()).missingCharacters(text);
      if (missing.length > 0) (picture.warnings ??= []).push(glyphWarning(missing));
      return picture;
    },
    [Symbol.dispose]: () => opened[Symbol.dispose](),
  };
}

/** A long document is exported only as far as the last page that is asked for, unless its pages are to be counted. */
async function exportOptions(source: SourceFile): Promise<string> {
  const { requested } = source;
  const lastPage = Math.max(...requested.map(({ page = 1 }) => page));
  // LibreOffice leaves hidden slides out of the PDF, but counts them in a range.
  const hidden = await hiddenSlidesBefore(lastPage, source);
  const countsPages = requested.some(({ fmt }) => fmt === 'json');
  if (countsPages || hidden === undefined) return '{}';
  return JSON.stringify({ PageRange: { type: 'string', value: `1-${lastPage + hidden}` } });
}

/** Returns undefined if the list of slides cannot be read, since LibreOffice may still open the file. */
async function hiddenSlidesBefore(page: number, { path, type }: SourceFile): Promise<number | undefined> {
  if (!/presentation|graphics/.test(type.mime)) return 0;
  using parts = await ZipPackage.open(path);
  const shown = await slidesShown(parts, type.mime).catch(() => undefined);
  if (!shown) return undefined;
  if (shown.length > 0 && !shown.includes(true)) {
    throw new SourceUnsupportedError('The presentation has no picture, since all of its slides are hidden');
  }
  const places = shown.flatMap((isShown, place) => (isShown ? [place] : []));
  return shown.slice(0, places[page - 1]).filter((isShown) => !isShown).length;
}

const settings: [node: string, name: string, value: string | number | boolean][] = [
  ['Common/Security/Scripting', 'DisableMacrosExecution', true],
  ['Common/Security/Scripting', 'MacroSecurityLevel', 3],
  // OLE and DDE.
  ['Common/Security/Scripting', 'DisableActiveContent', true],
  // No folder is trusted, so this refuses linked images and media, whether at a URL or in a file.
  ['Common/Security/Scripting', 'BlockUntrustedRefererLinks', true],
  // Each of these is that program's number for "never".
  ['Writer/Content/Update', 'Link', 2],
  ['Calc/Content/Update', 'Link', 1],
  ['Calc/Formula/Load', 'OOXMLRecalcMode', 1],
  ['Calc/Formula/Load', 'ODFRecalcMode', 1],
  ['Common/Misc', 'UseOpenCL', false],
  ['Java/VirtualMachine', 'Enable', false],
];

/** The handlers of http, https, WebDAV, FTP, CMIS and GNOME's remote files. Without them there is no network. */
const networkProviders = ['3', '4', '4a', '6', '12', '12a', '12b', '43', '999'].map((number) => `Provider${number}`);
const providersNode = '/org.openoffice.ucb.Configuration/ContentProviders/Local/SecondaryKeys/Office/ProviderData';

/** The contents of a LibreOffice profile's `registrymodifications.xcu`: no macros, no links, no network. */
const lockedDownSettings = [
  '<?xml version="1.0" encoding="UTF-8"?>',
  '<oor:items xmlns:oor="http://openoffice.org/2001/registry">',
  ...settings.map(
    ([node, name, value]) =>
      `<item oor:path="/org.openoffice.Office.${node}"><prop oor:name="${name}" oor:op="fuse"><value>${String(value)}</value></prop></item>`,
  ),
  ...networkProviders.map(
    (name) => `<item oor:path="${providersNode}"><node oor:name="${name}" oor:op="remove"/></item>`,
  ),
  '</oor:items>',
].join('\n');
