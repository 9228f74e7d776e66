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
  const [pending, setPending] = useState(idle);
  const [failures, setFailures] = useState<string[]>([]);
  const queue = useRef(Promise.resolve());

  async function send(file: File): Promise<void> {
    try {
      await upload(client, folder, file, (bytes) =>
        setPending((previous) => ({ ...previous, sent: previous.sent + bytes })),
      );
      onUploaded();
    } catch (error) {
      setFailures((previous) => [...previous, `${file.name} was not uploaded. ${messageOf(error)}`]);
    }
    setPending((previous) => (previous.files > 1 ? { ...previous, files: previous.files - 1 } : idle));
  }

  function enqueue(files: File[]): void {
    // A folder that is dropped looks like an empty file.
    const empty = files.filter(({ size }) => !size);
    setFailures(empty.map(({ name }) => `${name} is empty or a folder, and was not uploaded.`));
    for (const file of files.filter(({ size }) => size)) {
      setPending((previous) => ({ ...previous, files: previous.files + 1, bytes: previous.bytes + file.size }));
      queue.current = queue.current.then(() => send(file));
    }
  }

  return (
    <>
      <DropZone label="Upload files" multiple onFiles={enqueue}>
        <Upload aria-hidden />
        <strong role="status">
          {pending.files ? `Uploading ${formatCount(pending.files, 'file')}` : 'Drop files here, or choose some'}
        </strong>
        {pending.files > 0 && <progress aria-label="Upload" value={pending.sent} max={pending.bytes} />}
      </DropZone>
      {failures.map((failure, index) => (
        <Notice key={index} tone="bad">
          {formatName(failure)}
        </Notice>
      ))}
    </>
  );
}
