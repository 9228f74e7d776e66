import { Inbox, Workflow } from 'lucide-react';
import type { Page } from '../ui/index.js';

export const pages: Page[] = [
  { name: 'inbox', title: 'Inbox', icon: Inbox, order: 70, group: 'library', load: () => import('./inbox-page.js') },
  {
    name: 'workflows',
    title: 'Workflows',
    icon: Workflow,
    order: 75,
    group: 'library',
    load: () => import('./workflows-page.js'),
  },
];
