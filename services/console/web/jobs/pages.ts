import { ListChecks } from 'lucide-react';
import type { Page } from '../ui/index.js';

export const pages: Page[] = [
  { name: 'jobs', title: 'Jobs', icon: ListChecks, order: 20, group: 'compute', load: () => import('./jobs-page.js') },
];
