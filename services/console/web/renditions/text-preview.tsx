import { useMemo } from 'react';
import { CodeBlock, ErrorNotice, formatBytes, Loading, Table, useLoad, useSession } from '../ui/index.js';
import { xmpRows } from './xmp-rows.js';

const maxBytes = 256 * 1024;

async function readBeginning({ body }: Response, charset = 'utf-8'): Promise<{ text: string; truncated: boolean }> {
  const reader = body?.getReader();
  const decoder = new TextDecoder(charset);
  let text = '';
  for (let left = maxBytes; ;) {
    const chunk = (await reader?.read())?.value;
    if (!chunk) return { text: text + decoder.decode(), truncated: false };
    text += decoder.decode(chunk.subarray(0, left), { stream: true });
    left -= chunk.length;
    if (left < 0) {
      await reader?.cancel();
      return { text, truncated: true };
    }
  }
}

interface TextPreviewProps {
  name: string;
  url: string;
  charset?: string;
  isXmp: boolean;
}

export function TextPreview({ name, url, charset, isXmp }: TextPreviewProps) {
  const { client } = useSession();
  const { data, error, reload } = useLoad(
    async (signal) => readBeginning(await client.download(url, { signal }), charset),
    [url],
  );
  const rows = useMemo(() => (isXmp && data ? xmpRows(data.text) : []), [isXmp, data]);
  if (!data) return error ? <ErrorNotice error={error} onRetry={reload} /> : <Loading />;
  return (
    <>
      {rows.length ? (
        <Table label={`Properties in ${name}`}>
          <tbody>
            {rows.map(([property, value], index) => (
              <tr key={index}>
                <th scope="row">{property}</th>
                <td>{value}</td>
              </tr>
            ))}
          </tbody>
        </Table>
      ) : data.text.trim() ? (
        <CodeBlock label={`text of ${name}`} text={data.text} wrap />
      ) : (
        <p className="muted">It holds no text.</p>
      )}
      {data.truncated && (
        <p className="muted small">This is the first {formatBytes(maxBytes)}. Download it for the rest.</p>
      )}
    </>
  );
}
