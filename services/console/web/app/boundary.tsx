import { CloudOff } from 'lucide-react';
import { Component, type ReactNode } from 'react';
import { Empty, messageOf } from '../ui/index.js';

/** Keeps the menu alive when a page fails, as when an upgrade has replaced the files that it asks for. */
export class Boundary extends Component<{ children: ReactNode }, { error?: unknown }> {
  override state: { error?: unknown } = {};

  static getDerivedStateFromError(error: unknown) {
    return { error };
  }

  override render() {
    const { error } = this.state;
    if (!error) return this.props.children;
    const reload = (
      <button className="button" onClick={() => location.reload()}>
        Reload
      </button>
    );
    return (
      <Empty icon={CloudOff} title="This page could not be shown" action={reload}>
        The service may be down, or may have been upgraded. <span className="small">({messageOf(error)})</span>
      </Empty>
    );
  }
}
