import { WandSparkles } from 'lucide-react';
import type { Page } from '../ui/index.js';

export const pages: Page[] = [
  {
    name: 'try',
    title: 'Try it',
    icon: WandSparkles,
    order: 10,
    group: 'compute',
    load: () => import('./try-page.js'),
  },
];
