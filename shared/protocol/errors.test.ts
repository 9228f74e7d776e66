import { expect, test } from 'vitest';
import { redactUrls } from './errors.js';

test.each([
  ['GET https://u:p@h.example/a.jpg?sig=S#f failed', 'GET https://h.example/a.jpg failed'],
  ["https://h.example/O'Brien.jpg?sv=1&sig=S", "https://h.example/O'Brien.jpg"],
  ['at https://h.example/my photo.jpg?X-Amz-Signature=S now', 'at https://h.example/my photo.jpg now'],
  ["['https://a.example/1','https://u:p@b.example/2?sig=S", "['https://a.example/1','https://b.example/2"],
  ['https://h.example/a is gone. Why? Nobody knows', 'https://h.example/a is gone. Why? Nobody knows'],
])('redacts %s', (text, redacted) => {
  expect(redactUrls(text)).toBe(redacted);
});
