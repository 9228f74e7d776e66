import { Check, Copy } from 'lucide-react';
import { useEffect, useRef, useState } from 'react';
import { IconButton } from './controls.js';

/** The clipboard API needs a secure context, so on plain http the text is selected and copied with execCommand. */
async function copy(text: string, parent: HTMLElement): Promise<void> {
  if (isSecureContext) return navigator.clipboard.writeText(text);
  const focused = document.activeElement as HTMLElement | null;
  const area = Object.assign(document.createElement('textarea'), { value: text, className: 'visually-hidden' });
  parent.append(area);
  area.select();
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- nothing else works there
  const copied = document.execCommand('copy');
  area.remove();
  focused?.focus();
  if (!copied) throw new Error('The browser refused');
}

export function CopyButton({ text, label = 'Copy' }: { text: string; label?: string }) {
  const [outcome, setOutcome] = useState<'Copied' | 'Could not copy'>();
  const container = useRef<HTMLSpanElement>(null);
  useEffect(() => {
    const timer = setTimeout(() => setOutcome(undefined), 2000);
    return () => clearTimeout(timer);
  }, [outcome]);

  function onClick(): void {
    copy(text, container.current ?? document.body).then(
      () => setOutcome('Copied'),
      () => setOutcome('Could not copy'),
    );
  }

  return (
    <span className="copy" ref={container}>
      <span role="status" className={outcome === 'Could not copy' ? 'field-error' : 'visually-hidden'}>
        {outcome}
      </span>
      <IconButton icon={outcome === 'Copied' ? Check : Copy} label={label} onClick={onClick} />
    </span>
  );
}

interface CodeBlockProps {
  label: string;
  text: string;
  /** What the button copies, where `text` hides a secret. */
  copied?: string;
  wrap?: boolean;
}

/** Preformatted text, with a button that copies it. */
export function CodeBlock({ label, text, copied = text, wrap }: CodeBlockProps) {
  return (
    <div className="code">
      <pre role="group" aria-label={label} tabIndex={0} className={wrap ? 'wrap' : undefined}>
        {text}
      </pre>
      <CopyButton text={copied} label={`Copy ${label}`} />
    </div>
  );
}
