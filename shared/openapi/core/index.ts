import type { ApiSection } from '../section.js';

export const coreSections: ApiSection[] = [];
