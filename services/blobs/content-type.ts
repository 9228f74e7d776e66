import { create as contentDisposition } from 'content-disposition';

export const unknownType = 'application/octet-stream';

/** One type with plain parameters. Of a list such as `image/png, text/html`, a browser would take the last. */
const oneMediaType = /^[\w.+-]+\/[\w.+-]+(\s*;\s*[\w-]+=("[\w .+/-]*"|[\w.+-]+))*$/;

export function sanitizeContentType(stated: string | undefined): string {
  const type = stated?.trim() ?? '';
  return type.length <= 255 && oneMediaType.test(type) ? type : unknownType;
}

/** Types that a browser displays without running anything. SVG, HTML, XML and PDF can hold scripts. */
const inlineTypes =
  /^(image\/(png|jpeg|gif|webp|avif|bmp)|(video|audio)\/[\w.-]+|text\/plain|application\/json)\s*(;|$)/i;

/** Types that a page could load as a script, a style sheet or WebAssembly, even when they are attachments. */
const executableTypes = /^[^;]*(javascript|ecmascript|jscript|livescript|\/css|\/wasm)/i;

/**
 * Chooses a Content-Type and a Content-Disposition with which a browser never runs stored content. Other types than
 * `inlineTypes` are attachments. `<img>` ignores that, so it still shows an SVG, without its scripts.
 */
export function safeContentHeaders(
  statedType: string | undefined,
  fileName?: string,
): { type: string; disposition: string } {
  const type = sanitizeContentType(statedType);
  const name = fileName?.replace(/[\p{Cc}\p{Cs}/\\]/gu, '_') || undefined;
  return {
    type: executableTypes.test(type) ? 'text/plain' : type,
    disposition: contentDisposition(name, {
      type: inlineTypes.test(type) ? 'inline' : 'attachment',
      fallback: name?.replace(/[^\x20-\x7e]/gu, '_'),
    }),
  };
}
