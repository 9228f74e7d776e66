import type { InstalledFonts } from './index.js';

/** A few characters of each script. Those for Chinese and Japanese include forms that only that writing uses. */
const samples = {
  Latin: 'Aaéßłő',
  Greek: 'Ωαβά',
  Cyrillic: 'Жяїђ',
  Armenian: 'Աայ',
  Georgian: 'აბგ',
  Hebrew: 'אבש',
  Arabic: 'ابعي',
  Devanagari: 'अकहि',
  Bengali: 'অকহি',
  Gurmukhi: 'ਅਕਹਿ',
  Gujarati: 'અકહિ',
  Tamil: 'அகழி',
  Telugu: 'అకహి',
  Kannada: 'ಅಕಹಿ',
  Malayalam: 'അകഹി',
  Sinhala: 'අකහි',
  Thai: 'กขอำ',
  Lao: 'ກຂອຳ',
  Khmer: 'កខអា',
  Myanmar: 'ကခအာ',
  Tibetan: 'ཀཁཨི',
  Ethiopic: 'ሀለአ',
  'Simplified Chinese': '中汉语这',
  'Traditional Chinese': '中漢體這',
  Japanese: 'あア写込',
  Korean: '한글가',
  Emoji: '😀👍🎉',
};

export interface ScriptStatus {
  name: string;
  drawn: boolean;
}

/** Empty where the fonts are not known. */
export const describeScripts = (fonts: InstalledFonts): ScriptStatus[] =>
  Object.entries(fonts.known ? samples : {}).map(([name, sample]) => ({
    name,
    drawn: fonts.missingCharacters(sample).length === 0,
  }));
