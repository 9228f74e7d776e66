import type { ReactNode } from 'react';
import { Dialog, ErrorNotice, useAction } from '../ui/index.js';

interface FormDialogProps {
  title: string;
  /** The text of the button that submits. */
  submitLabel: string;
  danger?: boolean;
  /** The dialog closes once this has succeeded. */
  act: (field: (name: string) => string) => Promise<unknown>;
  onClose: () => void;
  children: ReactNode;
}

export function FormDialog({ title, submitLabel, danger, act, onClose, children }: FormDialogProps) {
  const submit = useAction(async (form: FormData) => {
    await act((name) => (form.get(name) as string | null) ?? '');
    onClose();
  });
  return (
    <Dialog title={title} onClose={onClose}>
      <form
        className="stack"
        onSubmit={(event) => {
          event.preventDefault();
          submit.run(new FormData(event.currentTarget));
        }}
      >
        {children}
        <ErrorNotice error={submit.error} />
        <div className="row">
          <button className={danger ? 'button danger' : 'button primary'} disabled={submit.busy}>
            {submitLabel}
          </button>
          <button type="button" className="button" onClick={onClose}>
            Cancel
          </button>
        </div>
      </form>
    </Dialog>
  );
}
