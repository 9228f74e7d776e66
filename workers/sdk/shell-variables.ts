import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import type { RenditionRequest } from '../../shared/protocol/request.js';

/** Linux refuses to start a program with a variable this long, counting its `=` and its final NUL. */
const longestVariable = 128 * 1024 - 2;

function textOf(value: unknown): string {
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return stripVTControlCharacters(text).replaceAll('\0', '');
}

/** Objects and arrays unfold by one level; what lies deeper is JSON. */
function unfold(instructions: RenditionRequest): [string, unknown][] {
  return Object.entries(instructions).flatMap(([key, value]): [string, unknown][] =>
    typeof value === 'object' && value !== null
      ? Object.entries(value).map(([inner, it]) => [`${key}_${inner}`, it])
      : [[key, value]],
  );
}

/** A rendition's instructions as `rendition_*` variables. One too long for that is saved in `folder` and passed by path. */
export async function instructionVariables(
  instructions: RenditionRequest,
  folder: string,
): Promise<Record<string, string>> {
  const variables: Record<string, string> = {};
  const saved: string[] = [];
  for (const [key, value] of unfold(instructions)) {
    if (value === null || value === undefined || /[=\0]/.test(key)) continue;
    const name = `rendition_${key}`;
    let text = textOf(value);
    if (Buffer.byteLength(name + text) >= longestVariable) {
      const path = join(folder, `variable${saved.push(name)}`);
      await writeFile(path, text);
      text = path;
    }
    variables[name] = text;
  }
  return saved.length ? { ...variables, FILE_PARAMS: saved.join(',') } : variables;
}
