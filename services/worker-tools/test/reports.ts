import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { escapeAttribute, escapeText } from '../../../workers/media/xmp/characters.js';
import type { Verdict } from './judge.js';

export interface CaseReport extends Verdict {
  worker: string;
  name: string;
  seconds: number;
  log: string;
}

const junitElements: Partial<Record<Verdict['status'], string>> = {
  failed: 'failure',
  error: 'error',
  skipped: 'skipped',
};

export const countOf = (reports: CaseReport[], status: Verdict['status']): number =>
  reports.filter((report) => report.status === status).length;

/** XML cannot hold control characters, such as those of coloured output, in any form. */
const legal = (text: string): string => text.replace(/(?![\t\n\r])[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, '');

function element(name: string, attributes: Record<string, string | number>, content = ''): string {
  const pairs = Object.entries(attributes).map(([key, value]) => ` ${key}="${escapeAttribute(legal(String(value)))}"`);
  return `<${name}${pairs.join('')}>${content}</${name}>`;
}

function junitOf(worker: string, reports: CaseReport[]): string {
  const cases = reports.map(({ name, status, message = '', seconds, log }) => {
    const kind = junitElements[status];
    const content = (kind ? element(kind, { message }) : '') + element('system-out', {}, escapeText(legal(log)));
    return element('testcase', { classname: worker, name, time: seconds.toFixed(3) }, content);
  });
  const totals = {
    tests: reports.length,
    failures: countOf(reports, 'failed'),
    errors: countOf(reports, 'error'),
    skipped: countOf(reports, 'skipped'),
  };
  const suite = element('testsuite', { name: worker, ...totals }, `\n${cases.join('\n')}\n`);
  return `<?xml version="1.0" encoding="UTF-8"?>\n${element('testsuites', {}, suite)}\n`;
}

function timingsOf(reports: CaseReport[]): string {
  const rows = reports.map(
    ({ name, status, seconds }) => `"${name.replaceAll('"', '""')}",${status},${seconds.toFixed(3)}\n`,
  );
  return `name,status,seconds\n${rows.join('')}`;
}

/** Writes one worker's JUnit file, timings and log under `build/test-results/`. */
export async function writeReports(root: string, worker: string, reports: CaseReport[]): Promise<void> {
  const folder = join(root, 'build', 'test-results', `test-${worker}`);
  await mkdir(folder, { recursive: true });
  await Promise.all([
    writeFile(join(folder, 'test-results.xml'), junitOf(worker, reports)),
    writeFile(join(folder, 'test-timing-results.csv'), timingsOf(reports)),
    writeFile(join(folder, 'test.log'), reports.map(({ name, log }) => `=== ${name}\n${log}\n`).join('')),
  ]);
}
