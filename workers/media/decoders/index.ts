import { emptyType, sniff, unknownType } from '../sniff.js';
import { RenditionFormatUnsupportedError, SourceCorruptError } from '../../../shared/protocol/errors.js';
import { checkPage, type Picture, type Workspace } from '../imaging/picture.js';
import { openCommonFormat, type CommonFormat, type Selection } from './common-formats.js';
import { openJpeg } from './jpeg.js';

export type { Selection } from './common-formats.js';

type Opener = (path: string, selection: Selection, workspace: Workspace) => Promise<Picture>;

const common =
  (format: CommonFormat): Opener =>
  (path, selection, workspace) =>
    openCommonFormat(path, format, selection, workspace);

const single =
  (open: (path: string, workspace: Workspace) => Promise<Picture>): Opener =>
  (path, { page }, workspace) => {
    checkPage(page, 1);
    return open(path, workspace);
  };

const svg = single(async (path) => (await import('./svg.js')).openSvg(path));

const openers = new Map<string, Opener>([
  ['image/jpeg', single(openJpeg)],
  ['image/png', common('png')],
  ['image/gif', common('gif')],
  ['image/tiff', common('tiff')],
  ['image/webp', common('webp')],
  ['image/avif', common('heif')],
  ['image/svg+xml', svg],
  ['image/svg+xml-compressed', svg],
  ['image/bmp', single(async (path, workspace) => (await import('./bmp.js')).openBmp(path, workspace))],
  ['image/sgi', single(async (path, workspace) => (await import('./sgi.js')).openSgi(path, workspace))],
  ['image/heic', async (...given) => (await import('./heic.js')).openHeic(...given)],
  ['image/heif', async (...given) => (await import('./heic.js')).openHeic(...given)],
  ['image/vnd.adobe.photoshop', single(async (path, workspace) => (await import('./psd.js')).openPsd(path, workspace))],
]);

/** The decoder for an image type that needs no outside program. */
export const openerFor = (mime: string): Opener | undefined => openers.get(mime);

/** Opens an image of any such type. `subject` is what a refusal calls the file. */
export async function openImageFile(
  path: string,
  workspace: Workspace,
  subject = 'The file',
  selection: Selection = {},
): Promise<Picture & { mime: string }> {
  const { mime } = await sniff(path);
  if (mime === emptyType.mime) throw new SourceCorruptError(`${subject} is empty`);
  if (mime === unknownType.mime) throw new SourceCorruptError(`${subject} is not an image of any known format`);
  const open = openerFor(mime);
  if (!open) throw new RenditionFormatUnsupportedError(`${subject} is ${mime}, which is not an image that can be read`);
  return { ...(await open(path, selection, workspace)), mime };
}
