import { writeFile } from 'node:fs/promises';
import { readInstructions } from '../../shared/protocol/instructions.js';
import { worker } from '../sdk/index.js';
import { extractText } from './extract.js';

/** `fmt: text`. A document with no text, such as a scan, gives an empty file. */
export const main = worker(async (source, rendition) => {
  const { page } = readInstructions(rendition.instructions);
  const text = await extractText(source, page, rendition.warn);
  await writeFile(rendition.path, text);
  await rendition.setContentType('text/plain', 'utf-8');
});
