/** Cuts a list into pieces small enough for one statement's parameters. */
export function* slices<Item>(items: readonly Item[], size = 1000): Generator<Item[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}
