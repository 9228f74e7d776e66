import { TimeSlice } from '../time-slice.js';

const maxPageLength = 8 * 1024 ** 2;

/**
 * Serialises a page's items as a JSON array, in time slices. Items may be large, so the page is cut after the one that
 * brings it to `maxPageLength`.
 */
export async function serializePage<Item>(items: AsyncIterable<Item> | Iterable<Item>) {
  const slice = new TimeSlice();
  const texts: string[] = [];
  let length = 0;
  let last: Item | undefined;
  for await (const item of items) {
    const text = JSON.stringify(item);
    texts.push(text);
    last = item;
    if ((length += text.length) >= maxPageLength) break;
    await slice.pauseIfOver();
  }
  return { json: `[${texts.join()}]`, count: texts.length, last, isCut: length >= maxPageLength };
}
