import { Gauge } from 'lucide-react';
import type { Page } from '../ui/index.js';

export const pages: Page[] = [
  {
    name: 'overview',
    title: 'Overview',
    icon: Gauge,
    order: 40,
    group: 'compute',
    load: () => import('./overview-page.js'),
  },
];
