import { decodeField } from '../../../shared/text/decode.js';

/** What ExifTool found in one file. A name is `Tag`, or `Group:Tag` with one of ExifTool's specific groups. */
export class Tags {
  readonly #values = new Map<string, string[]>();

  /** From the output of `-json -binary -G1:4`, whose keys are such as `IFD0:Make` and `IFD0:Copy1:Make`. */
  constructor(json: Record<string, unknown>) {
    for (const [key, value] of Object.entries(json)) {
      const [group, tag] = [key.slice(0, key.indexOf(':')), key.slice(key.lastIndexOf(':') + 1)];
      const values = [value].flat().filter((it) => typeof it === 'string');
      for (const name of [tag, `${group}:${tag}`])
        this.#values.set(name, [...(this.#values.get(name) ?? []), ...values]);
    }
  }

  /** Every value of a tag, as bytes. ExifTool sends as base64 whatever is not clean UTF-8. */
  blocks(name: string): Buffer[] {
    const values = this.#values.get(name) ?? [];
    return values.map((value) =>
      value.startsWith('base64:') ? Buffer.from(value.slice(7), 'base64') : Buffer.from(value),
    );
  }

  /** The values of the first of `names` that has any. */
  texts(...names: string[]): string[] {
    const candidates = names.map((name) =>
      this.blocks(name)
        .map((bytes) => decodeField(bytes))
        .filter(Boolean),
    );
    return candidates.find((texts) => texts.length > 0) ?? [];
  }

  text(...names: string[]): string | undefined {
    return this.texts(...names)[0];
  }

  number(...names: string[]): number | undefined {
    const value = Number.parseFloat(this.text(...names) ?? '');
    return Number.isFinite(value) ? value : undefined;
  }
}
