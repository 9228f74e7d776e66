/** Splits a list into chunks that fit within the databases' limits on a statement's parameters. */
export function* chunks<Item>(items: readonly Item[], size = 1000): Generator<Item[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}
