import { isAscii, isUtf8 } from 'node:buffer';
import type { Warn } from '../../../shared/protocol/warnings.js';
import { decodeText, isKnownCodePage, markedEncoding } from '../../../shared/text/decode.js';
import { splitUtf16Runs } from '../../media/utf16-runs.js';
import type { Decoded } from './legacy.js';

/** Returns the charset in an XML declaration or an HTML `meta` element. */
export function declaredCharset(markup: Buffer): string | undefined {
  const declaration = /(?:^\s*<\?xml[^<>]*encoding|<meta\s[^<>]*charset)\s*=\s*["']?([\w-]+)/i;
  return declaration.exec(markup.toString('latin1', 0, 4096))?.[1];
}

/** Decodes a file as `decodeText` does, but also detects a code page, and lines that are in another encoding. */
export async function decodeDetecting(bytes: Buffer, charset: string | undefined, warn: Warn): Promise<string> {
  const runs = splitUtf16Runs(bytes);
  const rest = runs?.filter(({ isUtf16 }) => !isUtf16).map((run) => run.bytes) ?? [bytes];
  const { texts, encodings, isGuess } = await decodeRuns(rest, charset);
  if (isGuess || runs) {
    const names = runs ? [...encodings, 'UTF-16'] : encodings;
    const fault = names.length > 1 ? 'The text mixes encodings' : "The text's encoding is not known";
    warn('EncodingGuessed', `${fault}, so it was read as ${names.join(' and ')}`);
  }
  let next = 0;
  return (runs?.map((run) => (run.isUtf16 ? run.bytes.toString('utf16le') : texts[next++])) ?? texts).join('');
}

async function decodeRuns(runs: Buffer[], charset: string | undefined): Promise<Decoded> {
  const decodeAs = (name: string, isGuess = false) => ({
    texts: runs.map((run) => decodeText(run, name)),
    encodings: [name],
    isGuess,
  });
  const marked = runs[0] && markedEncoding(runs[0]);
  if (marked && marked !== 'utf-8') return decodeAs(marked);
  if (!marked && charset && isKnownCodePage(charset)) return decodeAs(charset);
  // Japanese mail switches to its characters with this escape sequence.
  if (runs.every((run) => isAscii(run) && run.includes('\x1b$B'))) return decodeAs('ISO-2022-JP', true);
  if (runs.every((run) => isUtf8(run))) return decodeAs('UTF-8');
  return (await import('./legacy.js')).decodeLegacy(runs);
}
