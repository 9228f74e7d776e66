import sharp from 'sharp';
import { frameAsPng, type Apng, type ApngFrame } from '../containers/apng.js';
import { withByteSource } from '../containers/byte-source.js';
import type { PngHeader } from '../containers/png.js';
import { sameSize, storedSize } from '../imaging/geometry.js';
import { checkPage, frameAt, type Picture, type Selection, type Workspace } from '../imaging/picture.js';
import { writePixelFile } from '../imaging/pixel-file.js';
import { toBitmap, type Bitmap } from '../imaging/pixels.js';
import { blameSource } from './decode-errors.js';
import { openPixelFile, withoutLimits } from './raster.js';

interface ApngFile extends Apng {
  input: string | Buffer;
  /** The chunks that every frame is decoded with. */
  chunks: PngHeader;
}

/** An APNG's animation, or its selected frame. `still` is the picture that viewers without animation show. */
export function animatedPicture(still: Picture, file: ApngFile, selection: Selection, workspace: Workspace): Picture {
  const { frames, loop } = file;
  const delays = frames.map(({ delay }) => delay);
  const page = selection.page ?? frameAt(selection.time, delays);
  checkPage(page, frames.length);

  const { profile, orientation } = still;
  const size = storedSize(still.size, orientation);
  const hasAlpha =
    still.hasAlpha ||
    frames.some((frame, index) =>
      index === 0 ? !sameSize(frame, size) || frame.dispose !== 'none' : frame.dispose === 'background',
    );
  const channels = hasAlpha ? 4 : 3;

  /** Writes `count` frames, one below the other. The frames before them must be drawn too. */
  async function compose(first: number, count: number): Promise<Picture> {
    const canvas: Bitmap = { ...size, channels, data: Buffer.alloc(size.width * size.height * channels) };
    const strip = count > 1 ? { height: size.height * count, frames: count } : {};
    const layout = { ...size, ...strip, channels, profile, orientation };
    const path = await writePixelFile(workspace.directory, { kind: 'rgb', ...layout }, async (write) => {
      for (const [index, frame] of frames.slice(0, first + count).entries()) {
        workspace.signal.throwIfAborted();
        const rows = rowsOf(canvas, frame);
        const previous = frame.dispose === 'previous' ? Buffer.concat(rows) : undefined;
        paint(rows, await decodeFrame(file, frame, hasAlpha), frame.blends && hasAlpha ? blend : replace);
        if (index >= first) await write((index - first) * size.height, canvas.data);
        if (previous) paint(rows, previous, replace);
        else if (frame.dispose === 'background') for (const row of rows) row.fill(0);
      }
    });
    return openPixelFile(path, 'PNG');
  }

  let all: Promise<Picture> | undefined;
  let selected: Promise<Picture> | undefined;
  return {
    ...still,
    hasAlpha,
    pages: frames.length,
    animation: page === undefined && frames.length > 1 ? { delays, loop } : undefined,
    async read(view, consume) {
      const composed = view.animated ? (all ??= compose(0, frames.length)) : (selected ??= compose((page ?? 1) - 1, 1));
      return (await composed).read(view, consume);
    },
  };
}

async function decodeFrame({ input, chunks }: ApngFile, frame: ApngFrame, hasAlpha: boolean): Promise<Buffer> {
  const png = withByteSource(input, (source) => frameAsPng(source, frame, chunks));
  const image = sharp(png, { ...withoutLimits, failOn: 'error' });
  return (await toBitmap(hasAlpha ? image.ensureAlpha() : image.removeAlpha()).catch(blameSource('PNG'))).data;
}

/** Views of the canvas, one for each row of a frame's rectangle. */
function rowsOf({ data, width, channels }: Bitmap, frame: ApngFrame): Buffer[] {
  return Array.from({ length: frame.height }, (_, row) => {
    const start = ((frame.top + row) * width + frame.left) * channels;
    return data.subarray(start, start + frame.width * channels);
  });
}

function paint(rows: Buffer[], pixels: Buffer, operation: (row: Buffer, source: Buffer) => void): void {
  for (const [index, row] of rows.entries()) {
    operation(row, pixels.subarray(index * row.length, (index + 1) * row.length));
  }
}

const replace = (row: Buffer, source: Buffer): void => row.set(source);

/** Draws RGBA over RGBA. Neither is premultiplied. */
function blend(row: Buffer, source: Buffer): void {
  for (let at = 0; at < row.length; at += 4) {
    const above = source[at + 3] ?? 0;
    if (above === 0) continue;
    const below = ((row[at + 3] ?? 0) * (255 - above)) / 255;
    for (let sample = at; sample < at + 3; sample++) {
      row[sample] = Math.round(((source[sample] ?? 0) * above + (row[sample] ?? 0) * below) / (above + below));
    }
    row[at + 3] = Math.round(above + below);
  }
}
