import { create as contentDisposition } from 'content-disposition';

export const unknownType = 'application/octet-stream';

/** One type with plain parameters. Of a list such as `image/png, text/html`, a browser would take the last. */
const oneMediaType = /^[\w.+-]+\/[\w.+-]+(\s*;\s*[\w-]+=("[\w .+/-]*"|[\w.+-]+))*$/;

export function cleanType(stated: string | undefined): string {
  const type = stated?.trim() ?? '';
  return type.length <= 255 && oneMediaType.test(type) ? type : unknownType;
}

/** What a browser only shows. SVG, HTML, XML and PDF can hold scripts. */
const passive = /^(image\/(png|jpeg|gif|webp|avif|bmp)|(video|audio)\/[\w.-]+|text\/plain|application\/json)\s*(;|$)/i;

/** What a page could load as its own code, which a download header does not prevent. */
const code = /^[^;]*(javascript|ecmascript|jscript|livescript|\/css|\/wasm)/i;

/**
 * The headers under which a browser never runs stored content. Whatever is not passive is a download, which `<img>`
 * ignores, so it still shows an SVG, without its scripts.
 */
export function presentationOf(
  statedType: string | undefined,
  fileName?: string,
): { type: string; disposition: string } {
  const type = cleanType(statedType);
  const name = fileName?.replace(/[\p{Cc}\p{Cs}/\\]/gu, '_') || undefined;
  return {
    type: code.test(type) ? 'text/plain' : type,
    disposition: contentDisposition(name, {
      type: passive.test(type) ? 'inline' : 'attachment',
      fallback: name?.replace(/[^\x20-\x7e]/gu, '_'),
    }),
  };
}
