/** Matches a sequence against a pattern with stars, in time proportional to the product of their lengths. */
function matchesSequence(pattern: string[], items: string[], star: string, same: (a: string, b: string) => boolean) {
  let next = 0;
  let retry: { next: number; at: number } | undefined;
  for (let at = 0; at < items.length;) {
    const wanted = pattern[next];
    if (wanted === star) {
      retry = { next: ++next, at };
    } else if (wanted !== undefined && same(wanted, items[at] ?? '')) {
      next++;
      at++;
    } else if (retry) {
      next = retry.next;
      at = ++retry.at;
    } else {
      return false;
    }
  }
  return pattern.slice(next).every((rest) => rest === star);
}

const matchesName = (pattern: string, name: string): boolean =>
  matchesSequence(Array.from(pattern), Array.from(name), '*', (wanted, found) => wanted === '?' || wanted === found);

/**
 * `*` and `?` match within a name, and `**` any number of names. No regular expression is made of a pattern: users
 * write them, and one such as `*a*a*a*a*a*b` would stall the service.
 */
export const globMatches = (pattern: string, text: string): boolean =>
  matchesSequence(pattern.normalize().split('/'), text.normalize().split('/'), '**', matchesName);
