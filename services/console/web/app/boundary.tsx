import { Component, type ReactNode } from 'react';
import { ErrorNotice } from '../ui/index.js';

/** Keeps the menu alive when a page fails, as when an upgrade has replaced the files that it asks for. */
export class Boundary extends Component<{ children: ReactNode }, { error?: unknown }> {
  override state: { error?: unknown } = {};

  static getDerivedStateFromError(error: unknown) {
    return { error };
  }

  override render() {
    const { error } = this.state;
    return error ? <ErrorNotice error={error} onRetry={() => location.reload()} /> : this.props.children;
  }
}
