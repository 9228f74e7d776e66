import {
  BookOpen,
  Gauge,
  Images,
  Inbox,
  ListChecks,
  ScrollText,
  SlidersHorizontal,
  WandSparkles,
  Workflow,
} from 'lucide-react';
import { lazy } from 'react';
import type { Page } from './page.js';

/** The pages, in the menu's order. Each page's code is fetched when it is first opened. */
export const allPages: Page[] = [
  {
    name: 'try',
    title: 'Try it',
    icon: WandSparkles,
    group: 'compute',
    View: lazy(() => import('../try/try-page.js')),
  },
  { name: 'jobs', title: 'Jobs', icon: ListChecks, group: 'compute', View: lazy(() => import('../jobs/jobs-page.js')) },
  {
    name: 'journal',
    title: 'Journal',
    icon: ScrollText,
    group: 'compute',
    View: lazy(() => import('../journal/journal-page.js')),
  },
  {
    name: 'overview',
    title: 'Overview',
    icon: Gauge,
    group: 'compute',
    View: lazy(() => import('../overview/overview-page.js')),
  },
  {
    name: 'assets',
    title: 'Assets',
    icon: Images,
    group: 'library',
    View: lazy(() => import('../library/assets-page.js')),
  },
  {
    name: 'profiles',
    title: 'Profiles',
    icon: SlidersHorizontal,
    group: 'library',
    View: lazy(() => import('../library/profiles-page.js')),
  },
  {
    name: 'inbox',
    title: 'Inbox',
    icon: Inbox,
    group: 'library',
    View: lazy(() => import('../workflows/inbox-page.js')),
  },
  {
    name: 'workflows',
    title: 'Workflows',
    icon: Workflow,
    group: 'library',
    View: lazy(() => import('../workflows/workflows-page.js')),
  },
  {
    name: 'reference',
    title: 'API reference',
    icon: BookOpen,
    group: 'public',
    View: lazy(() => import('../reference/reference-page.js')),
  },
];
