/** Each finds something that librsvg may draw differently from a browser, or that may need a warning. */
const signs = [
  /[<:](?:text|image|feImage|foreignObject|switch|flowRoot|mesh\w*|hatch|include|animate\w*|set)[\s/>]/,
  /<\?xml-stylesheet|<!ENTITY|pathLength|requiredFeatures|systemLanguage|transform-origin/,
  /(?<![\w-])(?:background[\w-]*|transform|translate|rotate|scale|animation[\w-]*|d|offset-path|width|height)\s*:/i,
  /(?:\d(?:r?em|ex|in|cm|mm|pt|pc)|\b(?:initial|unset|revert|canvas|canvastext))\s*[;"'},]/i,
  /<(?:\w+:)?svg\s[^<>]*\btransform\s*=/,
  /href\s*=\s*["'][^#]/,
  // Any function but a transform, a reference within the file, and a colour with commas.
  /\w\((?<!(?:matrix|translate|scale|rotate|skew[XY])\()(?!(?<=url\()["']?#|(?<=rgba?\()\s*[\d.]+%?\s*,)/,
];

/** librsvg reads a style sheet of plain selectors well. These characters start at-rules and pseudo-classes, or nest. */
const advancedCss = /[@&]|:[^{};:]*\{|\{[^{}]*\{/;

/** Says whether librsvg can draw the markup as it is, which spares icons and most logos the cost of rewriting. */
export function isPlain(markup: string): boolean {
  if (signs.some((sign) => sign.test(markup))) return false;
  for (const [sheet] of markup.matchAll(/[<:]style[\s>][^]*?(?:<\/|$)/g)) {
    if (advancedCss.test(sheet) || /\smedia\s*=/.test(sheet)) return false;
  }
  return true;
}
