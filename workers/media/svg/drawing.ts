import type { Warn } from '../../../shared/protocol/warnings.js';
import type { Budgets } from './budget.js';
import type { Fonts } from './fonts.js';
import type { EmbedImage } from './images.js';
import type { Style } from './style.js';
import type { SvgElement, SvgTree } from './tree.js';

/** What every part of the rewriting of one file is given. */
export interface Drawing {
  tree: SvgTree;
  styleOf: (element: SvgElement, parent: Style) => Style;
  fonts: Fonts;
  embedImage: EmbedImage;
  budgets: Budgets;
  warn: Warn;
  /** Reports a feature that is left out, or drawn roughly. */
  notDrawn: (feature: string) => void;
}
