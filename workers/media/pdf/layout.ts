/** In points, turned so that the page's text runs from left to right and `top` is less than `bottom`. */
export interface Box {
  left: number;
  top: number;
  right: number;
  bottom: number;
}

export interface Word extends Box {
  /** With the space that follows it. */
  text: string;
}

/** The words of one printed line, in the order of reading, with the box around them. */
export interface Line extends Box {
  words: Word[];
}

/** Stands for a hyphen that breaks a word at the end of a line. */
export const softHyphen = '\u0002';

export const boxAround = (boxes: Box[]): Box =>
  boxes.reduce(
    (all, box) => ({
      left: Math.min(all.left, box.left),
      top: Math.min(all.top, box.top),
      right: Math.max(all.right, box.right),
      bottom: Math.max(all.bottom, box.bottom),
    }),
    { left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity },
  );

export const lineOf = (words: Word[]): Line => ({ words, ...boxAround(words) });

export const textOf = ({ words }: Line): string => words.map(({ text }) => text).join('');
