import { readFile } from 'node:fs/promises';
import { decodeText } from '../text/decode.js';

/** The arguments that make bash trace and run a script, also one that was saved with a byte-order mark or CRLF. */
export async function bashArguments(script: string): Promise<string[]> {
  const bytes = await readFile(script);
  const text = decodeText(bytes);
  const savedOnWindows = /^[^\n]*\r\n/.test(text) || /^(efbbbf|fffe|feff)/.test(bytes.toString('hex', 0, 3));
  // With -c, the next argument becomes $0, so the script still finds its siblings.
  return savedOnWindows ? ['-x', '-c', text.replaceAll('\r\n', '\n'), script] : ['-x', script];
}
