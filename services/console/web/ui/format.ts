const rounded = (value: number): string => value.toLocaleString('en', { maximumFractionDigits: value < 100 ? 1 : 0 });

/** In units of 1,024, as the service's settings count them. */
export function formatBytes(bytes: number): string {
  const units = ['B', 'KB', 'MB', 'GB', 'TB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${rounded(bytes / 1024 ** power)} ${units[power] ?? ''}`;
}

export function formatDuration(ms: number): string {
  const steps = [
    [86_400_000, 'd'],
    [3_600_000, 'h'],
    [60_000, 'min'],
    [1000, 's'],
  ] as const;
  const step = steps.find(([size]) => ms >= size);
  return step ? `${rounded(ms / step[0])} ${step[1]}` : `${Math.max(0, Math.round(ms))} ms`;
}

/** `formatCount(2, 'job')` is "2 jobs". */
export const formatCount = (count: number, noun: string, plural = `${noun}s`): string =>
  `${count.toLocaleString('en')} ${count === 1 ? noun : plural}`;

/** Makes Unicode direction overrides visible, since one can make `gpj.exe` read as `exe.jpg`. */
export const formatName = (name: string): string => name.replace(/[\u202d\u202e]/g, '\ufffd');

/** Strips ANSI escape codes from a program's output. */
export const formatLog = (log: string): string => log.replace(/(?=\p{Cc})[^\t\n\r]\[[\d;?]*[A-Za-z]/gu, '');

/** An error's message, preferring the one that the service sent. */
export function messageOf(error: unknown): string {
  const { detail, message } = Object(error) as { detail?: string; message?: string };
  return detail || message || String(error);
}
