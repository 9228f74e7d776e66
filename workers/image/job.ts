import type { Workspace } from '../media/imaging/picture.js';
import type { MediaType } from '../media/sniff.js';
import type { Instructions } from '../../shared/protocol/instructions.js';
import type { ExifTool } from '../media/xmp/exiftool.js';

/** One run of the image worker. */
export interface Job extends Workspace {
  /** The source, which is only read. */
  path: string;
  type: MediaType;
  /** The instructions of all of the job's picture renditions. */
  asked: Instructions[];
  threads: number;
  exiftool: ExifTool;
}
