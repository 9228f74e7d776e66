// Hands the operator's fonts and CMYK profile to worker processes: variables name them, and a sandbox shows them.
import { mkdtemp, readdir, realpath, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { listFonts } from '../../../workers/media/fonts/list.js';

export interface WorkerFileSettings {
  fontDir: string[];
  cmykProfile?: string;
}

export interface WorkerFiles extends AsyncDisposable {
  /** To be added to the environment from which worker processes inherit. */
  variables: Record<string, string>;
  /** What a sandbox must show. */
  paths: string[];
}

const escaped = (text: string): string => text.replace(/[&<>]/g, (it) => `&#${it.charCodeAt(0)};`);

/** Adds folders to the configuration that fontconfig would read otherwise, which it finds by the name `fonts.conf`. */
function fontConfiguration(folders: string[], cache: string, base: string | undefined): string {
  // sharp has fontconfig built in, so it draws text even on a machine that has no fonts.conf.
  const usual = base ? [] : ['/usr/share/fonts', '/usr/local/share/fonts'];
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    '<fontconfig>',
    `<cachedir>${escaped(cache)}</cachedir>`,
    ...[...folders, ...usual].map((folder) => `<dir>${escaped(folder)}</dir>`),
    `<include ignore_missing="yes">${escaped(base ?? 'fonts.conf')}</include>`,
    '<cachedir prefix="xdg">fontconfig</cachedir>',
    '</fontconfig>',
  ].join('\n');
}

async function leadsToFont(link: string): Promise<boolean> {
  const target = await realpath(link).catch(() => '');
  return /\.([ot]t[fc]|pf[ab]|woff2?)$/i.test(target) && (await stat(target)).isFile();
}

/** A sandbox shows the target of a link only if it is told of the link. A link to anything but a font stays closed. */
async function linkedFonts(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { recursive: true, withFileTypes: true });
  const links = entries.filter((entry) => entry.isSymbolicLink()).map((entry) => join(entry.parentPath, entry.name));
  const areFonts = await Promise.all(links.map(leadsToFont));
  return links.filter((_, index) => areFonts[index]);
}

/** What is generated goes into a new folder in `parent`, which disposal removes. */
export async function prepareWorkerFiles(settings: WorkerFileSettings, parent = tmpdir()): Promise<WorkerFiles> {
  const { fontDir: folders, cmykProfile } = settings;
  const variables: Record<string, string> = cmykProfile ? { RENDITOR_CMYK_PROFILE: cmykProfile } : {};
  const paths = cmykProfile ? [cmykProfile] : [];
  if (!folders.length) return { variables, paths, [Symbol.asyncDispose]: () => Promise.resolve() };

  const links = (await Promise.all(folders.map(linkedFonts))).flat();
  const generated = await mkdtemp(join(parent, 'renditor-fonts-'));
  const base = process.env.FONTCONFIG_FILE?.trim() ? process.env.FONTCONFIG_FILE : undefined;
  variables.FONTCONFIG_FILE = join(generated, 'fonts.conf');
  await writeFile(variables.FONTCONFIG_FILE, fontConfiguration(folders, join(generated, 'cache'), base));
  // This fills the cache, so that each new worker process need not read every font.
  await listFonts(variables);
  return {
    variables,
    paths: [...paths, ...folders, ...links, generated, ...(base && isAbsolute(base) ? [base] : [])],
    [Symbol.asyncDispose]: () => rm(generated, { recursive: true, force: true }),
  };
}
