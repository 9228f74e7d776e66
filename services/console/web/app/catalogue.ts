import { lazy } from 'react';
import type { Page } from './page.js';

/** Every folder's pages, in the menu's order. Each one's code is fetched when it is first opened. */
export const catalogue = Object.values(import.meta.glob<Page[]>('../*/pages.ts', { eager: true, import: 'pages' }))
  .flat()
  .sort((a, b) => a.order - b.order)
  .map((page) => ({ ...page, View: lazy(page.load) }));
