import { Images, SlidersHorizontal } from 'lucide-react';
import type { Page } from '../ui/index.js';

export const pages: Page[] = [
  {
    name: 'assets',
    title: 'Assets',
    icon: Images,
    order: 50,
    group: 'library',
    load: () => import('./assets-page.js'),
  },
  {
    name: 'profiles',
    title: 'Profiles',
    icon: SlidersHorizontal,
    order: 60,
    group: 'library',
    load: () => import('./profiles-page.js'),
  },
];
