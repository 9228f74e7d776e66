const clock = { hour: '2-digit', minute: '2-digit', second: '2-digit', hourCycle: 'h23' } as const;

/** A moment in the reader's time zone. Today's needs no date. */
export function Time({ value }: { value: string | number }) {
  const date = new Date(value);
  if (Number.isNaN(date.getTime())) return String(value);
  const now = new Date();
  const year = date.getFullYear() === now.getFullYear() ? undefined : 'numeric';
  const day = date.toDateString() === now.toDateString() ? {} : ({ year, month: 'short', day: 'numeric' } as const);
  return (
    <time dateTime={date.toISOString()} title={date.toString()}>
      {date.toLocaleString(undefined, { ...day, ...clock })}
    </time>
  );
}
