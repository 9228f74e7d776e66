import { useRef, useState } from 'react';
import { messageOf } from './format.js';

/** Tracks an async action of a button or a form. `run` is ignored while an earlier run is in progress. */
export function useAction<Args extends unknown[]>(act: (...args: Args) => Promise<unknown>) {
  const [state, setState] = useState<{ busy: boolean; error?: Error }>({ busy: false });
  const running = useRef(false);

  function run(...args: Args): void {
    if (running.current) return;
    running.current = true;
    setState({ busy: true });
    act(...args)
      .then(
        () => setState({ busy: false }),
        (cause: unknown) => setState({ busy: false, error: new Error(messageOf(cause), { cause }) }),
      )
      .finally(() => (running.current = false));
  }

  return { ...state, run };
}
