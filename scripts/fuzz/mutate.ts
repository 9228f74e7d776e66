import { createHash } from 'node:crypto';

/** Large enough for quadratic work to pass the CPU limit, and small enough for linear work to stay far below it. */
const maxInputBytes = 256 * 1024;

/** Random choices that depend only on the key. */
export class Random {
  #state: number;

  constructor(key: string) {
    this.#state = createHash('sha1').update(key).digest().readUInt32BE() | 1;
  }

  /** Returns an integer from 0 to `limit - 1`, by xorshift32. */
  below(limit: number): number {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return Math.floor(((this.#state >>> 0) / 2 ** 32) * limit);
  }

  /** Like `below`, but each order of magnitude is equally likely. */
  skewed(limit: number): number {
    return Math.floor((limit + 1) ** (this.below(1000) / 1000)) - 1;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)] as Item;
  }
}

/** `other` is another fixture of the same target. A mutation returns a new buffer. */
type Mutation = (input: Buffer, random: Random, other: Buffer) => Buffer;

const splice = (input: Buffer, start: number, length: number, inserted: Buffer | string = ''): Buffer =>
  Buffer.concat([input.subarray(0, start), Buffer.from(inserted), input.subarray(start + length)]);

/** A third of the positions favour the start, where headers are. */
const positionIn = ({ length }: Buffer, random: Random): number =>
  random.below(3) === 0 ? random.skewed(length) : random.below(length);

function sliceOf(input: Buffer, random: Random): Buffer {
  const start = positionIn(input, random);
  return input.subarray(start, start + 1 + random.skewed(400));
}

/** Sets a boundary value in an integer that is small enough to be a length, a count or an offset. */
const setField: Mutation = (input, random) => {
  for (let attempt = 0; attempt < 20; attempt++) {
    const [size, order, at] = [
      random.pick([1, 2, 4, 4]),
      random.pick(['LE', 'BE'] as const),
      positionIn(input, random),
    ];
    const old = at + size <= input.length ? input[`readUInt${order}`](at, size) : 0;
    // Most zeros are padding, but some are the high half of a wider field.
    if (at + size > input.length || old > input.length || (old === 0 && random.below(4) > 0)) continue;
    const range = 256 ** size;
    const nearby = [old - 1, old + 1, old * 2, random.skewed(old), at, input.length - at, input.length];
    const value = random.pick([0, 1, range / 2 - 1, range / 2, range - 1, random.skewed(range), ...nearby]);
    const output = Buffer.from(input);
    output[`writeUInt${order}`]((value + range) % range, at, size);
    return output;
  }
  return input;
};

/** Replaces a random match of a pattern. */
const replaceMatch =
  (pattern: RegExp, replacement: (found: string, random: Random) => string): Mutation =>
  (input, random) => {
    const matches = [...input.toString('latin1', 0, 16_384).matchAll(pattern)];
    if (matches.length === 0) return input;
    const { 0: found, index } = random.pick(matches);
    return splice(input, index, found.length, Buffer.from(replacement(found, random), 'latin1'));
  };

const numbers = ['', '0', '-1', '65536', '1114112', '2147483648', '4294967295', '1e308', 'NaN', '9'.repeat(400)];
const words = ['', '__proto__', 'constructor', 'length', 'xml', 'xmlns', '..', '\0', '\xef\xbf\xbf', '\xed\xa0\x80'];
const tokens = /<(\w[\w:]*)[^<>]*>[^<>]*<\/\1>|<[^<>]*>|\s[\w:]+="[^"<]*"|\\[a-z]+\d*|&#?\w+;|\w+|[^]/g;

/** Repeats a text. Half of the time the copies are numbered, so that repeated names stay distinct. */
function repeated(text: string, random: Random): string {
  const maxCopies = Math.floor(maxInputBytes / 2 / (text.length + 1));
  const length = random.below(4) === 0 ? maxCopies : 2 + random.skewed(maxCopies);
  if (random.below(2) === 0) return text.repeat(length);
  return Array.from({ length }, (_, index) => text.replace(/\w+(?==|$)/, `$&${index}`)).join('');
}

/** Puts an element, a group or a list inside many copies of its own delimiters. */
function nested(text: string, random: Random): string {
  const depth = 1 + random.skewed(5000);
  const [open = '', close = ''] = text.match(/^<[^>]*>|<[^<]*$|^.|.$/g) ?? [];
  return open.repeat(depth) + (random.below(2) === 0 ? text : repeated(text, random)) + close.repeat(depth);
}

const mutations: Mutation[] = [
  setField,
  setField,
  setField,
  (input, random) => splice(input, positionIn(input, random), 1, Buffer.of(random.below(256))),
  (input, random) => splice(input, positionIn(input, random), 1 + random.skewed(100)),
  (input, random) => input.subarray(0, random.below(input.length)),
  (input, random, other) => splice(input, positionIn(input, random), 0, sliceOf(other, random)),
  (input, random, other) => {
    const slice = sliceOf(other, random);
    return splice(input, positionIn(input, random), slice.length, slice);
  },
  (input, random) => {
    const [at, length] = [positionIn(input, random), 1 + random.skewed(64)];
    return splice(
      input,
      at,
      length,
      Buffer.from(repeated(input.toString('latin1', at, at + length), random), 'latin1'),
    );
  },
  replaceMatch(tokens, repeated),
  replaceMatch(tokens, repeated),
  replaceMatch(/<(\w[\w:]*)[^<>]*>[^<>]*<\/\1>|\{[^{}]*\}|\[[^[\]]*\]/g, nested),
  replaceMatch(/\d+/g, (_, random) => random.pick(numbers)),
  replaceMatch(/[a-z]{2,}/gi, (_, random) => random.pick(words)),
];

/** Applies one to six mutations to one of the fixtures. */
export function mutate(fixtures: Buffer[], random: Random): Buffer {
  let input = random.pick(fixtures);
  for (let count = 1 + random.skewed(6); count > 0; count--) {
    input = random.pick(mutations)(input, random, random.pick(fixtures)).subarray(0, maxInputBytes);
  }
  return input;
}
