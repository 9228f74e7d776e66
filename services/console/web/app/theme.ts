import { loadSetting, saveSetting } from './service.js';

export const themes = ['system', 'light', 'dark'] as const;
export type Theme = (typeof themes)[number];

export const savedTheme = (): Theme => themes.find((theme) => theme === loadSetting('theme')) ?? 'system';

export function applyTheme(theme: Theme): void {
  document.documentElement.dataset.theme = theme;
  saveSetting('theme', theme === 'system' ? undefined : theme);
}
