import { type ReactNode, useState } from 'react';

interface DropZoneProps {
  /** The name of its file input. */
  label: string;
  multiple?: boolean;
  onFiles: (files: [File, ...File[]]) => void;
  children: ReactNode;
}

/** Takes files that are dropped on it, or picked after a click or a key press. */
export function DropZone({ label, multiple, onFiles, children }: DropZoneProps) {
  const [over, setOver] = useState(false);

  function accept(files: FileList | null): void {
    const [first, ...rest] = files ?? [];
    if (first) onFiles(multiple ? [first, ...rest] : [first]);
  }

  return (
    <label
      className="drop-zone"
      data-over={over}
      onDragOver={() => setOver(true)}
      onDragLeave={() => setOver(false)}
      onDrop={({ dataTransfer }) => {
        setOver(false);
        accept(dataTransfer.files);
      }}
    >
      <input
        type="file"
        className="visually-hidden"
        aria-label={label}
        multiple={multiple}
        onChange={({ target }) => {
          accept(target.files);
          // Clearing the input lets the same file be picked again after it was edited.
          target.value = '';
        }}
      />
      {children}
    </label>
  );
}
