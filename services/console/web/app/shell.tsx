import { LogIn, LogOut, Menu, Monitor, Moon, Sun, X } from 'lucide-react';
import { type ReactNode, useEffect, useRef, useState } from 'react';
import type { Status } from '../../../../shared/client/index.js';
import { IconButton } from '../ui/index.js';
import { Brand } from './brand.js';
import type { Page } from './page.js';
import { href } from './route.js';
import { applyTheme, savedTheme, themes } from './theme.js';

const groupTitles = { compute: 'Compute', library: 'Library', public: 'Develop' };
const themeIcons = { system: Monitor, light: Sun, dark: Moon };

function ThemeButton() {
  const [theme, setTheme] = useState(savedTheme);
  const next = themes[themes.indexOf(theme) + 1] ?? themes[0];
  const change = () => {
    applyTheme(next);
    setTheme(next);
  };
  return <IconButton icon={themeIcons[theme]} label={`Theme: ${theme}. Switch to ${next}`} onClick={change} />;
}

function Links({ pages, current }: { pages: Page[]; current?: Page }) {
  return Object.entries(groupTitles).map(([group, title]) => {
    const members = pages.filter((page) => page.group === group);
    if (!members.length) return null;
    return (
      <div key={group} role="group" aria-label={title}>
        <p aria-hidden>{title}</p>
        {members.map((page) => (
          <a key={page.name} href={href([page.name])} aria-current={page === current ? 'page' : undefined}>
            <page.icon aria-hidden />
            {page.title}
          </a>
        ))}
      </div>
    );
  });
}

interface ShellProps {
  pages: Page[];
  current?: Page;
  /** Changes when the reader has gone somewhere else. */
  place: string;
  status?: Status;
  onSignOut: () => void;
  children: ReactNode;
}

export function Shell({ pages, current, place, status, onSignOut, children }: ShellProps) {
  const [open, setOpen] = useState(false);
  const main = useRef<HTMLElement>(null);
  const shown = useRef(place);

  // What a browser does by itself when it loads a page.
  useEffect(() => {
    if (shown.current === place) return;
    shown.current = place;
    setOpen(false);
    scrollTo(0, 0);
    main.current?.focus({ preventScroll: true });
  }, [place]);

  return (
    <div className="shell">
      <header className="sidebar" data-open={open} onKeyDown={({ key }) => key === 'Escape' && setOpen(false)}>
        <button className="button skip" onClick={() => main.current?.focus()}>
          Skip to content
        </button>
        <div className="sidebar-top">
          <Brand />
          <IconButton icon={open ? X : Menu} label="Menu" aria-expanded={open} onClick={() => setOpen(!open)} />
        </div>
        <nav aria-label="Pages" onClick={() => setOpen(false)}>
          <Links pages={pages} current={current} />
        </nav>
        <div className="account">
          {status ? (
            <p>
              <strong className="truncate">{status.client.name}</strong>
              <span className="muted small">Version {status.version}</span>
            </p>
          ) : (
            <a className="button" href="#/">
              <LogIn aria-hidden />
              Sign in
            </a>
          )}
          <ThemeButton />
          {status && <IconButton icon={LogOut} label="Sign out" onClick={onSignOut} />}
        </div>
      </header>
      <main ref={main} tabIndex={-1} className="page">
        {children}
      </main>
    </div>
  );
}
