import { expect, test } from 'vitest';
import { fileWith } from '../../test/support/content-fixtures.js';
import { readXml } from './markup.js';

test('a length with a million spaces in it is no length', async () => {
  const svg = `<svg width="1${' '.repeat(1e6)}x" height=" 2 in " viewBox="0 0 4 2"/>`;
  expect((await readXml(fileWith(svg))).pixels).toEqual({ x: 384, y: 192 });
});

test("many packets do not multiply their ancestors' namespaces", async () => {
  const svg = (uri: string) => fileWith(`<svg xmlns:a="${uri}">${'<rdf:RDF/>'.repeat(100)}</svg>`);
  expect((await readXml(svg('urn:a'))).packets).toHaveLength(100);
  expect((await readXml(svg('u'.repeat(1e6)))).packets).toHaveLength(2);
});
