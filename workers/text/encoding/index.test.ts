import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { unicodeForms } from '../../../test/support/content-fixtures.js';
import { sniffText } from '../../media/sniff-text.js';
import { decodeDetecting } from './index.js';

async function read(bytes, charset?) {
  const warnings = [];
  const text = await decodeDetecting(bytes, charset, (code, message) => warnings.push(`${code}: ${message}`));
  return { text: text.replaceAll('\ufeff', ''), warnings };
}

const guessed = [expect.stringMatching(/^EncodingGuessed: /)];

test.each([
  ['shift_jis euc-jp', '来週の撮影は港で行います。カメラを忘れないでください。'],
  ['shift_jis', '品名,色\r\n椅子,赤\r\n机,白\r\n'],
  ['shift_jis', 'ﾔﾏﾀﾞ ﾀﾛｳ,1200\r\nｻﾄｳ ﾊﾅｺ,800\r\n'],
  ['gbk', '请在星期五之前把照片发给我们。'],
  ['gbk', '名称,颜色\r\n椅子,红色\r\n'],
  ['big5', '請在星期五之前把照片寄給我們。'],
  ['cp949', '금요일까지 사진을 보내 주세요.'],
  ['cp949', '이름,도시\r\n박지훈,부산\r\n'],
  ['cp1251 koi8-r cp866 iso-8859-5 maccyrillic', 'Пришлите новые снимки для каталога. Я жду их в пятницу.'],
  ['cp1251 koi8-u', 'Надішліть, будь ласка, свої світлини до середи.'],
  ['cp1251', 'ИВАНОВ;МОСКВА\r\nПЕТРОВА;ТВЕРЬ\r\n'],
  ['cp1250 iso-8859-2 cp852 maccenteuro', 'Proszę wysłać zdjęcia krzeseł do piątku, będą w środę.'],
  ['cp1250 iso-8859-2 cp852', 'Pošlete nám prosím fotografie židlí ještě před pátkem.'],
  ['cp1250', 'A fényképeket hétfőn küldjük, a szerződést később.'],
  ['cp1250', 'Fotografiile se află în ţară şi ajung mâine.'],
  ['cp850 macintosh', 'Grüße aus München, die Stühle sind schön.'],
  ['cp850 macintosh', "Les fenêtres de l'hôtel étaient déjà fermées."],
  ['cp850 macintosh', 'Mañana enviaré la información del catálogo.'],
  ['cp437', '┌────────┐\r\n│ Größe │\r\n└────────┘\r\n'],
  ['cp1253 iso-8859-7', 'Στείλτε τις φωτογραφίες μέχρι την Παρασκευή.'],
  ['cp1254', 'Fotoğrafları cuma gününe kadar ajansa ulaştırın.'],
  ['cp1255', 'נא לשלוח את התמונות עד יום שישי.'],
  ['cp1256', 'يرجى إرسال الصور قبل يوم الجمعة.'],
  ['cp1257', 'Prašome atsiųsti kėdžių nuotraukas į biurą.'],
  ['cp874', 'กรุณาส่งรูปภาพภายในวันศุกร์'],
])('%s is detected in %j', async (charsets, text) => {
  for (const charset of charsets.split(' ')) {
    expect(await read(iconv.encode(text, charset)), charset).toEqual({ text, warnings: guessed });
  }
});

test.each([
  'Café',
  'crème brûlée',
  'Größe;Preis\r\nStühle;5 €\r\n',
  'It’s “done” – really…',
  '£5',
  'We don’t',
  'a “quoted” word',
  'wait…',
  'Genève',
  'España',
  'Tromsø',
  '5\u00a0km',
  'Nº 5, 1ª',
  'ESPAÑA;CÓRDOBA',
  '© 2024 Acme®',
  '25 °C ± 2',
  '¿Mañana?',
  'São João',
  'Blåbær på øya',
  'ÉTÉ À PARIS',
  'Þórður á Ísafirði',
  'Zoë, José, Søren, François, Jürgen',
  '• 3 m², ½ price',
])('%j stays Windows-1252, with no warning', async (text) => {
  expect(await read(iconv.encode(text, 'cp1252'))).toEqual({ text, warnings: [] });
  const repeated = `${text}\r\n`.repeat(200);
  expect((await read(iconv.encode(repeated, 'cp1252'))).text).toBe(repeated);
});

test('Unicode and a declared code page give no warning', async () => {
  for (const text of [
    'plain\r\ntext\r\n',
    '上一页, 1 2 3 4 5 6 7 8 9\r\n中文学校上\r\n一 二\n上海',
    'Привет, мир\nЗдравствуй\n',
  ]) {
    for (const [form, bytes] of unicodeForms(text)) expect(await read(bytes), form).toEqual({ text, warnings: [] });
  }
  expect(await read(iconv.encode('Да', 'koi8-r'), 'KOI8-R')).toEqual({ text: 'Да', warnings: [] });
});

test.each(['utf-8', 'us-ascii', 'no-such-charset'])('the charset %s does not stop detection', async (charset) => {
  expect(await read(iconv.encode('Новые снимки', 'cp1251'), charset)).toEqual({
    text: 'Новые снимки',
    warnings: guessed,
  });
});

test('ISO-2022-JP is known by its escape sequence', async () => {
  expect(await read(Buffer.from('\x1b$BF|K\\\x1b(B'))).toEqual({ text: '日本', warnings: guessed });
});

const [english, german] = ['Notes of the shoot\r\n', 'Grüße aus Köln, schöne Stühle für Jürgen\r\n'];
const [russian, japanese] = ['Пришлите новые снимки\r\n', '新しい写真を送ってください\r\n'];

test.each([
  ['utf-8 utf-16le', [english, english]],
  ['utf-8 utf-16le', [english.repeat(200), russian]],
  ['utf-8 utf-16le', ['an odd length\n', english.repeat(50)]],
  ['utf-8 utf-16le', ['no line end', english]],
  ['utf-8 utf-16le', [german, `\ufeff${japanese}`]],
  ['cp1251 utf-16le', [russian, japanese]],
  ['utf-16le cp1252', [`\ufeff${english}`, german]],
  ['utf-16le utf-8', [`\ufeff${russian}`, 'added by a script\n']],
  ['utf-16le utf-8 utf-16le', [`\ufeff${english}`, 'odd\r\n', russian]],
  ['utf-8 cp1252', [german.repeat(20), german]],
  ['cp1252 utf-8', [german.repeat(20), german]],
  ['utf-8 cp1251', [`\ufeff${russian.repeat(20)}`, russian]],
  ['shift_jis utf-8 shift_jis', [japanese, japanese, japanese]],
  ['cp1252 cp850', [german.repeat(5000), german]],
  ['cp1251 cp866', [russian.repeat(3), russian]],
])('lines in %s are each read in their own (%#)', async (charsets, texts) => {
  const bytes = Buffer.concat(charsets.split(' ').map((charset, index) => iconv.encode(texts[index], charset)));
  expect(sniffText(bytes, true, {})).toMatchObject({ mime: 'text/plain' });
  expect(await read(bytes)).toEqual({ text: texts.join('').replaceAll('\ufeff', ''), warnings: guessed });
});

test('a Windows-1252 byte within a line of UTF-8 is read as such', async () => {
  const bytes = Buffer.concat([Buffer.from('Привет, l'), Buffer.of(0x92), Buffer.from('été')]);
  expect(await read(bytes)).toEqual({ text: 'Привет, l’été', warnings: guessed });
});

test('a code page is found after a long start in ASCII', async () => {
  const text = english.repeat(20_000) + russian + english.repeat(20_000);
  expect((await read(iconv.encode(text, 'cp1251'))).text === text).toBe(true);
});

test('binary data is not taken for text in two encodings', () => {
  const property = fc.property(fc.uint8Array({ minLength: 500, size: 'medium' }), (bytes) => {
    const file = Buffer.concat([Buffer.from(english), Buffer.from(english, 'utf16le'), Buffer.alloc(64), bytes]);
    expect(sniffText(file, true, {})).toBeUndefined();
  });
  fc.assert(property, { seed: 1 });
});
