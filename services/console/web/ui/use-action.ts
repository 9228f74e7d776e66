import { useRef, useState } from 'react';
import { messageOf } from './format.js';

/** Something that a button or a form does. A second `run` while one is under way is ignored. */
export function useAction<Args extends unknown[]>(act: (...args: Args) => Promise<unknown>) {
  const [state, setState] = useState<{ busy: boolean; error?: Error }>({ busy: false });
  const underWay = useRef(false);

  function run(...args: Args): void {
    if (underWay.current) return;
    underWay.current = true;
    setState({ busy: true });
    act(...args)
      .then(
        () => setState({ busy: false }),
        (cause: unknown) => setState({ busy: false, error: new Error(messageOf(cause), { cause }) }),
      )
      .finally(() => (underWay.current = false));
  }

  return { ...state, run };
}
