/** What the query of a pre-signed URL tells about it. */

function parametersOf(url: URL): Map<string, string> {
  return new Map([...url.searchParams].map(([name, value]) => [name.toLowerCase(), value]));
}

function expiryMs(query: Map<string, string>): number {
  if (query.has('sig')) return Date.parse(query.get('se') ?? '');
  for (const vendor of ['x-amz', 'x-goog']) {
    const signedAt = query.get(`${vendor}-date`)?.replace(/^(\d{4})(\d\d)(\d\dT\d\d)(\d\d)/, '$1-$2-$3:$4:');
    if (signedAt) return Date.parse(signedAt) + Number(query.get(`${vendor}-expires`)) * 1000;
  }
  // The built-in store, CloudFront and S3's older signature.
  return query.has('signature') ? Number(query.get('expires')) * 1000 : NaN;
}

/** When an Azure, S3, Google or built-in URL stops working, if it says. */
export function expiryOf(url: URL): Date | undefined {
  const expiry = new Date(expiryMs(parametersOf(url)));
  return Number.isNaN(expiry.getTime()) ? undefined : expiry;
}

const isSas = ({ searchParams }: URL): boolean => searchParams.has('sig') && searchParams.has('sv');

export const isAzureBlock = (url: URL): boolean => isSas(url) && url.searchParams.get('comp') === 'block';

/** The headers that a PUT to this URL needs, beside its length. */
export function uploadHeaders(url: URL, contentType: string): Record<string, string> {
  if (isSas(url) && !url.searchParams.has('comp'))
    return { 'content-type': contentType, 'x-ms-blob-type': 'BlockBlob' };
  if (!url.searchParams.has('AWSAccessKeyId')) return { 'content-type': contentType };
  // S3's older signature covers Content-Type even when it is absent. AWS's libraries put the signed one in the query.
  const signedType = parametersOf(url).get('content-type');
  return signedType ? { 'content-type': signedType } : {};
}
