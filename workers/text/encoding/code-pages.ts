// The code pages that can be detected, and the languages that are written in each.
import { decodeCodePage } from '../../../shared/text/decode.js';

/** Returns what a small letter costs in bits, or undefined if the language does not have it. */
export type Language = (letter: string) => number | undefined;

export interface CodePage {
  name: string;
  /** How much rarer it is than Windows-1252, in bits. */
  rarity: number;
  languages: Language[];
}

/** `letters` are those outside ASCII, with the most frequent first. Their shares fall off about geometrically. */
function alphabet(letters: string): Language {
  const weights = Array.from(letters, (_, rank) => Math.exp((-4 * rank) / Math.max(letters.length, 6)));
  const total = weights.reduce((sum, weight) => sum + weight);
  const costs = new Map(Array.from(letters, (letter, rank) => [letter, Math.log2(total / (weights[rank] ?? 1))]));
  return (letter) => costs.get(letter);
}

/** Returns the characters of a range of two-byte codes. */
function charactersOf(codePage: string, first: number, last: number): string {
  const codes = Array.from({ length: last - first + 1 }, (_, index) => first + index);
  const isUsed = (trail: number) => trail >= 0xa1 || (codePage === 'Big5' && trail >= 0x40 && trail < 0x7f);
  const bytes = codes.filter((code) => isUsed(code & 255)).flatMap((code) => [code >> 8, code & 255, 10]);
  return decodeCodePage(Uint8Array.from(bytes), codePage).replace(/[\n\ufffd]/g, '');
}

/** Takes groups of characters and their costs. Each East Asian standard puts its common characters in one range. */
function characterSet(...groups: [characters: string, bits: number][]): Language {
  const costs = new Map<string, number>();
  for (const [characters, bits] of groups.toReversed()) for (const character of characters) costs.set(character, bits);
  return (letter) => costs.get(letter);
}

const western = [
  'éèàêçôœîùâûïë', // French
  'üäöß', // German
  'óáíéñúü', // Spanish
  'ãçáéíóõêúâàô', // Portuguese
  'èàùòéì', // Italian
  'àéóèíçòúïü', // Catalan
  'äåöé', // Swedish and Finnish
  'åøæé', // Danish and Norwegian
  'ëéïèöóü', // Dutch
  'ðáíóþæúöéý', // Icelandic and Faroese
  'äõüöšž', // Estonian
  'ëç', // Albanian
  'êëéôïû', // Afrikaans
  'éüáöíóäèñçãøåúàëôêßâïæîòšûìùžœýðþÿ', // A list of names
].map(alphabet);

const central = [
  'łężąóśćńź', // Polish
  'íáéřěýčžšůúňťďó', // Czech
  'áíčýžéšúľťňôóäďĺŕ', // Slovak
  'áéóöíőüúű', // Hungarian
  'čšžćđ', // Croatian, Slovene and their neighbours
  'ăţşîâ', // Romanian
  'áéíłčšóřžýěöćńüśężąőúăşůźţňďťľűđäîâô', // A list of names
].map(alphabet);

const cyrillic = [
  'оеаинтсрвлкмдпуяыьзгбчйхжшюцщэфёъ', // Russian
  'оаниіевтрскдлумпязьбгчйхцжюєїшщфґ', // Ukrainian
  'аеоитнрсвлкдпмзяъубгчцжйщшхфюь', // Bulgarian
  'аиоенрстдукмвпјлзгбшчцћжњхљфђџќѓѕ', // Serbian and Macedonian
  'анеыірлкстодвмупяцзьўбгчшйэхжюёф', // Belarusian
].map(alphabet);

const turkish = [alphabet('ıüşçğöİâî')];
const baltic = ['šėųįžąūčę', 'āēīšūņļžķčģ'].map(alphabet);
const greek = [alphabet('αοτεινρσκπημυλςίόάέδγήωχύθφώβξζψϊΐϋ')];
const hebrew = [alphabet('יוהלתמארבנשעדקחפםכסצגןטזךףץ')];
const arabic = [alphabet('اليمونرتبةدعفهسكقأحجصطإشخىضزذثغئءظآؤپچگکژ')];
const thai = [alphabet('านรอกเ่ง้มัยลดีวทิสตะไปบคหแขพใูุจชื็์ำผโถึซธศณญษภฟฉฐๆฝฎฏฤ๊ฮ๋ฆฒฑฬฯ')];

const punctuation = '，。、：；？！（）「」『』《》【】“”・～　';

const japanese = [
  characterSet(
    ['のにはをたがでてとしいすまるなれかー、。ンスルトイ', 6],
    [charactersOf('EUC-JP', 0xa4a1, 0xa5f6) + punctuation, 8],
    ['日本人大年一中会社名前山田東京都市国時月分行出生子上下品商写真新用者事業部定作数円川藤木村', 9],
    [charactersOf('EUC-JP', 0xb0a1, 0xcfd3) + '々', 12],
    [
      decodeCodePage(
        Uint8Array.from({ length: 58 }, (_, index) => 0xa6 + index),
        'Shift_JIS',
      ),
      9,
    ],
    [charactersOf('EUC-JP', 0xa1a1, 0xa3fa), 13],
  ),
];

const sharedHanzi = '的一是不在有了人我他中大上到用以要可和生出年日月文件名市品作地行定成方如下新法本分王李北京海';

const simplifiedChinese = [
  characterSet(
    [`${sharedHanzi}这个为们来时国说会对发后过数无请张图产价${punctuation}`, 7.5],
    [charactersOf('GBK', 0xb0a1, 0xd7f9), 12],
    [charactersOf('GBK', 0xa1a1, 0xa3fe), 14],
  ),
];

const traditionalChinese = [
  characterSet(
    [`${sharedHanzi}這個為們來時國說會對發後過數無請張圖產價台${punctuation}`, 7.5],
    [charactersOf('Big5', 0xa440, 0xc67e), 12.5],
    [charactersOf('Big5', 0xa140, 0xa343), 14],
  ),
];

const korean = [
  characterSet(
    ['이다는의에을를하가고지한로서기사은니습수도리자시대인어일정있없합으해나아스보부상전주제용성름명김울품진', 6.5],
    [charactersOf('EUC-KR', 0xb0a1, 0xc8fe), 11],
  ),
];

const codePage = (name: string, rarity: number, languages: Language[]): CodePage => ({ name, rarity, languages });

export const windows1252 = codePage('Windows-1252', 0, western);

export const codePages = [
  windows1252,
  codePage('CP850', 7, western),
  codePage('CP437', 8, western),
  codePage('Macintosh', 7, western),
  codePage('ISO-8859-15', 8, western),
  codePage('Windows-1250', 6, central),
  codePage('ISO-8859-2', 7, central),
  codePage('CP852', 9, central),
  codePage('MacCentEuro', 11, central),
  codePage('Windows-1251', 5, cyrillic),
  codePage('KOI8-U', 8, cyrillic),
  codePage('CP866', 8, cyrillic),
  codePage('ISO-8859-5', 10, cyrillic),
  codePage('MacCyrillic', 10, cyrillic),
  codePage('Windows-1253', 8, greek),
  codePage('ISO-8859-7', 9, greek),
  codePage('Windows-1254', 7, turkish),
  codePage('Windows-1255', 8, hebrew),
  codePage('Windows-1256', 8, arabic),
  codePage('Windows-1257', 9, baltic),
  codePage('Windows-874', 9, thai),
  codePage('Shift_JIS', 4, japanese),
  codePage('EUC-JP', 7, japanese),
  codePage('GB18030', 4, simplifiedChinese),
  codePage('Big5', 5, traditionalChinese),
  codePage('EUC-KR', 5, korean),
];
