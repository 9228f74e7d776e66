import { Plus, X } from 'lucide-react';
import { useId } from 'react';
import type { RenditionRequest } from '../../../../shared/client/index.js';
import { imageFormats } from '../../../../shared/protocol/instruction-table.js';
import { formatOf } from '../../../../shared/protocol/instructions.js';
import { IconButton } from '../ui/index.js';
import type { Problem } from './draft.js';

const formats: readonly string[] = [...imageFormats, 'xmp', 'text', 'json', 'mp4', 'webm'];
const fits = ['inside', 'cover', 'contain'];
const columns = { fmt: 'Format', width: 'Width', height: 'Height', fit: 'Fit', quality: 'Quality' };
type Column = keyof typeof columns;

function columnsFor(format = ''): Column[] {
  if (['xmp', 'text', 'json', 'zip'].includes(format)) return ['fmt'];
  if (['png', 'gif', 'tiff'].includes(format)) return ['fmt', 'width', 'height', 'fit'];
  return ['fmt', 'width', 'height', 'fit', 'quality'];
}

/** Text that is not a positive integer is kept as typed, so that validation can report it. */
const typedValue = (text: string): unknown => (/^[1-9]\d{0,8}$/.test(text) ? Number(text) : text || undefined);
const shownValue = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value ?? ''));

function withValue(rendition: RenditionRequest, column: Column, text: string): RenditionRequest {
  if (column !== 'fmt') return { ...rendition, [column]: typedValue(text) };
  // Fields that the new format does not show are removed, so that they do not apply invisibly.
  const kept = Object.entries(rendition).filter(
    ([key]) => !(key in columns) || columnsFor(text).includes(key as Column),
  );
  return { ...Object.fromEntries(kept), fmt: text };
}

interface RowProps {
  rendition: RenditionRequest;
  number: number;
  problems: Problem[];
  onChange: (rendition: RenditionRequest) => void;
  onRemove: () => void;
}

function Row({ rendition, number, problems, onChange, onRemove }: RowProps) {
  const errorId = useId();
  const shown = columnsFor(formatOf(rendition));
  const others = Object.keys(rendition).filter((key) => key !== 'worker' && !shown.includes(key as Column));

  function control(column: Column) {
    const value = shownValue(rendition[column] ?? '');
    const invalid = problems.some(({ field }) => field === column);
    const props = {
      'aria-label': `${columns[column]} of rendition ${number}`,
      'aria-invalid': invalid,
      'aria-describedby': invalid ? errorId : undefined,
      onChange: ({ target }: { target: { value: string } }) => onChange(withValue(rendition, column, target.value)),
    };
    if (column !== 'fmt' && column !== 'fit')
      return <input {...props} value={value} inputMode="numeric" placeholder="auto" />;
    const chosen = column === 'fit' ? value || 'inside' : value;
    return (
      <select {...props} value={chosen}>
        {[...new Set([...(column === 'fit' ? fits : formats), chosen])].map((option) => (
          <option key={option}>{option}</option>
        ))}
      </select>
    );
  }

  return (
    <div className="form-row">
      {shown.map((column) => (
        <div key={column} className={column}>
          <span aria-hidden>{columns[column]}</span>
          {control(column)}
        </div>
      ))}
      <IconButton icon={X} label={`Remove rendition ${number}`} onClick={onRemove} />
      {others.length > 0 && <p className="muted small">Also set in the JSON: {others.join(', ')}</p>}
      {problems.length > 0 && (
        <p id={errorId} className="field-error" role="alert">
          {problems.map(({ message }) => message).join('; ')}
        </p>
      )}
    </div>
  );
}

interface FormProps {
  renditions: RenditionRequest[];
  problems: Problem[];
  onChange: (renditions: RenditionRequest[]) => void;
}

export function RenditionForm({ renditions, problems, onChange }: FormProps) {
  const added = { fmt: 'png', width: 200, height: 200, worker: renditions.at(-1)?.worker };
  return (
    <div className="stack tight rendition-form">
      <div className="form-row muted" aria-hidden>
        {Object.entries(columns).map(([column, title]) => (
          <span key={column}>{title}</span>
        ))}
      </div>
      {renditions.map((rendition, index) => (
        <Row
          key={index}
          rendition={rendition}
          number={index + 1}
          problems={problems.filter((problem) => problem.index === index)}
          onChange={(changed) => onChange(renditions.with(index, changed))}
          onRemove={() => onChange(renditions.toSpliced(index, 1))}
        />
      ))}
      <div>
        <button type="button" className="button quiet small" onClick={() => onChange([...renditions, added])}>
          <Plus aria-hidden />
          Add a rendition
        </button>
      </div>
    </div>
  );
}
