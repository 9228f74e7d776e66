import { Upload } from 'lucide-react';
import { useRef, useState } from 'react';
import type { RenditorClient } from '../../../../shared/client/index.js';
import type { InitiatedUpload } from '../../../../shared/protocol/library.js';
import { DropZone, formatCount, formatName, messageOf, Notice, useSession } from '../ui/index.js';
import { damUrl } from './api.js';

/** A file whose name is taken becomes a new version of that asset, so a drop loses nothing. */
async function upload(client: RenditorClient, folder: string[], file: File, onSent: (bytes: number) => void) {
  const body = new URLSearchParams({ fileName: file.name, fileSize: String(file.size) });
  const { files } = await client.json<InitiatedUpload>('POST', `${damUrl(folder)}.initiateUpload.json`, {
    body,
    repeatable: true,
  });
  for (const { uploadURIs, maxPartSize, fileName, mimeType, uploadToken } of files) {
    for (const [index, uri] of uploadURIs.entries()) {
      const part = file.slice(index * maxPartSize, (index + 1) * maxPartSize);
      await client.put(uri, part);
      onSent(part.size);
    }
    await client.request('POST', `${damUrl(folder)}.completeUpload.json`, {
      body: new URLSearchParams({ fileName, mimeType, uploadToken, createVersion: 'true' }),
      repeatable: true,
    });
  }
}

const idle = { files: 0, bytes: 0, sent: 0 };

export function Uploader({ folder, onUploaded }: { folder: string[]; onUploaded: () => void }) {
  const { client } = useSession();
  const [left, setLeft] = useState(idle);
  const [failures, setFailures] = useState<string[]>([]);
  const line = useRef(Promise.resolve());

  async function send(file: File): Promise<void> {
    try {
      await upload(client, folder, file, (bytes) => setLeft((was) => ({ ...was, sent: was.sent + bytes })));
      onUploaded();
    } catch (error) {
      setFailures((was) => [...was, `${file.name} was not uploaded. ${messageOf(error)}`]);
    }
    setLeft((was) => (was.files > 1 ? { ...was, files: was.files - 1 } : idle));
  }

  function take(files: File[]): void {
    // A folder that is dropped looks like an empty file.
    const empty = files.filter(({ size }) => !size);
    setFailures(empty.map(({ name }) => `${name} is empty or a folder, and was not uploaded.`));
    for (const file of files.filter(({ size }) => size)) {
      setLeft((was) => ({ ...was, files: was.files + 1, bytes: was.bytes + file.size }));
      line.current = line.current.then(() => send(file));
    }
  }

  return (
    <>
      <DropZone label="Upload files" multiple onFiles={take}>
        <Upload aria-hidden />
        <strong role="status">
          {left.files ? `Uploading ${formatCount(left.files, 'file')}` : 'Drop files here, or choose some'}
        </strong>
        {left.files > 0 && <progress aria-label="Upload" value={left.sent} max={left.bytes} />}
      </DropZone>
      {failures.map((failure, index) => (
        <Notice key={index} tone="bad">
          {formatName(failure)}
        </Notice>
      ))}
    </>
  );
}
