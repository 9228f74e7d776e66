import { BookOpen } from 'lucide-react';
import type { Page } from '../ui/index.js';

export const pages: Page[] = [
  {
    name: 'reference',
    title: 'API reference',
    icon: BookOpen,
    order: 100,
    group: 'public',
    load: () => import('./reference-page.js'),
  },
];
