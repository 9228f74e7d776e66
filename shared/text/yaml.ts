import { CST, Lexer, type ScalarTag, type Tags, type YAMLError } from 'yaml';
import { losesDigits } from './long-numbers.js';
import { cleanJson, oddSpaces as allOddSpaces, withoutFence } from './pasted.js';

/** As in JSON, a whole number that would lose digits is read as a string of them. */
const longWholeNumber: ScalarTag = {
  tag: 'tag:yaml.org,2002:int',
  default: true,
  test: /^([-+]?\d{16,}|0x[\da-fA-F]{14,})$/,
  resolve: (source) => (losesDigits(source) ? source : Number(source)),
};

export const yamlOptions = { merge: true, customTags: (tags: Tags): Tags => [longWholeNumber, ...tags] };

/** Prepares YAML, or JSON with comments, as people paste and save it. Every line keeps its number. */
export function cleanYaml(source: string): string {
  const text = withoutFence(source.replace(/\r\n?/g, '\n').replace(/^[\u200b\ufeff]+/gm, ''));
  return asJson(text) ?? withoutEmptyDocuments(withPlainSpaces(text));
}

/** In YAML, `//` and `/*` are ordinary text. So they count as comments only if JSON is left without them. */
function asJson(text: string): string | undefined {
  const json = cleanJson(text);
  if (json === text) return undefined;
  try {
    JSON.parse(json.replace(/,(?=\s*[\]}])/g, ''));
    return json;
  } catch {
    return undefined;
  }
}

/** A closing `---` begins a second, empty document. */
function withoutEmptyDocuments(text: string): string {
  const lines = text.split('\n');
  const last = lines.findLastIndex((line) => !/^(-{3,}|\.\.\.)?\s*(#|$)/.test(line));
  const end = lines.findIndex((line, index) => index > last && line.startsWith('---'));
  return end < 0 ? text : `${lines.slice(0, end).join('\n')}\n`;
}

/** Japanese text is indented and spaced with the ideographic space, so in YAML that one is always meant. */
const oddSpaces = allOddSpaces.replace('\u3000', '');
const oddSpace = new RegExp(`[${oddSpaces}]`, 'g');
/** Those in `Order #1` and in the French `Prix : 10` are left, since plain ones would make a comment or a key. */
const maybeSeparator = new RegExp(`(?<![${oddSpaces}]:)[${oddSpaces}](?!#\\S|:[${oddSpaces}])`, 'g');
const controlLexemes: string[] = [CST.DOCUMENT, CST.FLOW_END, CST.SCALAR];

const withPlainIndentation = (text: string): string =>
  text.replace(/^[^\S\n]+/gm, (indentation) => indentation.replace(oddSpace, ' '));

/** Makes plain spaces of the no-break spaces that indent or separate. Those within a value are meant, and stay. */
function withPlainSpaces(source: string): string {
  const text = withPlainIndentation(source);
  const plain = text.replace(maybeSeparator, ' ');
  if (plain === text) return text;
  let [result, depth, colons] = ['', 0, 0];
  for (const lexeme of new Lexer().lex(plain)) {
    if (controlLexemes.includes(lexeme)) continue;
    if (lexeme === '[' || lexeme === '{') depth++;
    else if (lexeme === ']' || lexeme === '}') depth--;
    else if (lexeme === ':' && !depth) colons++;
    else if (lexeme.endsWith('\n')) colons = 0;
    // After a second colon on a line, as in `title: Note: this`, only the no-break space makes the line valid.
    const separates = !lexeme.trim() && colons < 2;
    result += separates ? lexeme : text.slice(result.length, result.length + lexeme.length);
  }
  return result;
}

/** Names the usual causes that the parser's own message hides. `text` is what `cleanYaml` gave. */
export function yamlCauseOf({ code, pos: [at] }: YAMLError, text: string): string | undefined {
  const lines = text.split('\n');
  const faultyLine = text.slice(0, at).split('\n').length;
  const fence = lines.findIndex((line) => line.startsWith('```')) + 1;
  if (fence) return `line ${fence}: a Markdown fence has text around it; keep only what is inside the fence`;
  if (code === 'MULTIPLE_DOCS') return `line ${faultyLine}: --- begins a second document, and there may be only one`;
  const isJson = /^\s*[[{]/.test(cleanJson(text));
  if (!isJson && lines[faultyLine - 1]?.trimStart().startsWith('//')) {
    return `line ${faultyLine}: a comment in YAML begins with #, not with //`;
  }
  if (!isJson || !/(^|\s)\/[/*]/.test(text)) return undefined;
  return `line ${faultyLine}: comments with // are read only in JSON that has no other fault`;
}
