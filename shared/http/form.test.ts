import { expect, test } from 'vitest';
import { parseMultipart } from './form.js';

const form = new FormData();
form.append('metadata.été', 'oui');
form.append('model', new Blob(['steps: []']), 'model.yaml');
form.append('last', '');
const encoded = new Response(form);
const request = { headers: { 'content-type': encoded.headers.get('content-type') } };
const body = Buffer.from(await encoded.arrayBuffer());

test('fields and files come in order, and names are read as UTF-8', async () => {
  expect(await parseMultipart(request, body)).toEqual([
    ['metadata.été', 'oui'],
    ['model', Buffer.from('steps: []')],
    ['last', ''],
  ]);
});

test('a form that ends inside a file is a 400', async () => {
  await expect(parseMultipart(request, body.subarray(0, body.indexOf('steps') + 3))).rejects.toMatchObject({
    status: 400,
    message: 'The form cannot be read: Unexpected end of form',
  });
});

test('a form may have 20,000 parts and no more', async () => {
  const headers = { 'content-type': 'multipart/form-data; boundary=b' };
  const part = '--b\r\nContent-Disposition: form-data; name="a"\r\n\r\n\r\n';
  const parse = (count) => parseMultipart({ headers }, Buffer.from(`${part.repeat(count)}--b--`));
  expect(await parse(20_000)).toHaveLength(20_000);
  await expect(parse(20_001)).rejects.toMatchObject({ status: 413 });
});
