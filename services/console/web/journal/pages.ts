import { ScrollText } from 'lucide-react';
import type { Page } from '../ui/index.js';

export const pages: Page[] = [
  {
    name: 'journal',
    title: 'Journal',
    icon: ScrollText,
    order: 30,
    group: 'compute',
    load: () => import('./journal-page.js'),
  },
];
