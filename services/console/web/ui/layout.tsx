import { ChevronLeft } from 'lucide-react';
import { type ReactNode, useEffect } from 'react';
import { formatName } from './format.js';

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · Renditor`;
  }, [title]);
}

interface PageHeaderProps {
  title: string;
  back?: { href: string; label: string };
  /** Stands beside the title. */
  badge?: ReactNode;
  actions?: ReactNode;
  /** A line under the title. */
  children?: ReactNode;
}

/** Each page begins with one. It also names the browser's tab. */
export function PageHeader({ title, back, badge, actions, children }: PageHeaderProps) {
  const shown = formatName(title);
  useTitle(shown);
  return (
    <div className="page-header">
      <div>
        {back && (
          <a className="back" href={back.href}>
            <ChevronLeft aria-hidden />
            {back.label}
          </a>
        )}
        <div className="row">
          <h1 title={shown}>{shown}</h1>
          {badge}
        </div>
        {children && <div className="muted">{children}</div>}
      </div>
      {actions && <div className="row">{actions}</div>}
    </div>
  );
}

interface CardProps {
  title?: string;
  actions?: ReactNode;
  /** Lets a table run to the edges. */
  flush?: boolean;
  children: ReactNode;
}

export function Card({ title, actions, flush, children }: CardProps) {
  return (
    <section className={flush ? 'card flush' : 'card stack'}>
      {(title ?? actions) && (
        <div className="card-header">
          {title && <h2>{title}</h2>}
          {actions && <div className="row">{actions}</div>}
        </div>
      )}
      {children}
    </section>
  );
}

/** Takes a `thead` and a `tbody`. It scrolls sideways when it must; `wide-only` cells leave a narrow screen. */
export function Table({ label, children }: { label: string; children: ReactNode }) {
  return (
    <div className="table" role="group" aria-label={label} tabIndex={0}>
      <table aria-label={label}>{children}</table>
    </div>
  );
}

/** Names and their values. A name with no value is left out. */
export function Facts({ facts }: { facts: Record<string, ReactNode> }) {
  const stated = Object.entries(facts).filter(([, value]) => Boolean(value) || value === 0);
  return (
    <dl className="facts">
      {stated.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

const clock = { hour: '2-digit', minute: '2-digit', second: '2-digit', hourCycle: 'h23' } as const;

/** A time in the user's time zone. The date is left out when it is today. */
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
