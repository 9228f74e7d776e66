import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { findBreakingChanges } from '../../scripts/pin-release/compatibility.js';
import { scratch } from '../support/scratch.js';

// Each case is an old declaration and a current one. The breaking ones also have the fault that must be found.
const compatible = {
  'a new export': ['const a: 1', 'const a: 1; export const b: 2'],
  'other private members': ['class A { #private; private a; m(): void }', 'class A { #private; m(): void }'],
  'a new method of a class that is also an argument': [
    'class A { a(): void } export function f(a: A): void',
    'class A { a(): void; b(): void } export function f(a: A): void',
  ],
  'a new optional parameter': ['function f(a: 1): void', 'function f(a: 1, b?: 2): void'],
  'a new optional input': ['function f(o: { a: 1 }): void', 'function f(o: { a: 1; b?: 2 }): void'],
  'a wider input': ['function f(a: string[]): void', 'function f(a: readonly string[] | number): void'],
  'a new member of an output': ['function f(): Promise<{ a: 1 }[]>', 'function f(): Promise<{ a: 1; b: 2 }[]>'],
  'a new string in a set': ["function f(): 'a' | 'b'", "function f(): 'a' | 'b' | 'c'"],
  'more for a callback': [
    'function f(c: (o: { a: 1 }) => void): void',
    'function f(c: (o: { a: 1; b: 2 }, more: 3) => void): void',
  ],
};

const breaking = {
  'a lost type': ['type A = 1; export type B = 2', 'type A = 1', 'B is gone'],
  'a lost method': ['class A { #private; m(): void }', 'class A { #private }', 'A.m is gone'],
  'a lost optional input': ['function f(o?: { a?: 1; b?: 2 }): void', 'function f(o?: { a?: 1 }): void', 'b is gone'],
  'a lost optional output': ['function f(): Promise<{ a?: 1 }>', 'function f(): Promise<{ b?: 1 }>', 'a is gone'],
  'a narrower parameter of a method': ['class A { m(a: 1 | 2): void }', 'class A { m(a: 1): void }', 'A.m(a) was'],
  'a new required parameter': ['class A { constructor() }', 'class A { constructor(a: 1) }', 'needs more arguments'],
  'a new required input': ['function f(o: { a: 1 }): void', 'function f(o: { a: 1; b: 2 }): void', 'become required'],
  'an output that may be absent': ['function f(): { a: 1 }', 'function f(): { a?: 1 }', 'f().a was'],
  'a lost string of a set': ["function f(): 'a' | 'b' | 'c'", "function f(): 'a' | 'b'", 'f() was'],
  'less for a callback': [
    'function f(c: (o: { a: 1 }) => void): void',
    'function f(c: (o: {}) => void): void',
    'a is gone',
  ],
  'a lost setter': ['class A { get a(): 1; set a(a: 1) }', 'class A { get a(): 1 }', 'read-only'],
};

let faults;
const faultsOf = (name) => faults.filter((fault) => fault.startsWith(`${name} `));

beforeAll(() => {
  const folder = scratch();
  function write(file, declaration) {
    writeFileSync(join(folder, file), `export ${declaration}`);
    return join(folder, file);
  }
  faults = findBreakingChanges(
    Object.entries({ ...compatible, ...breaking }).map(([name, [old, current]], index) => ({
      name,
      old: write(`old-${index}.d.ts`, old),
      current: write(`current-${index}.d.ts`, current),
    })),
  );
});

it.each(Object.keys(compatible))('accepts %s', (name) => {
  expect(faultsOf(name)).toEqual([]);
});

it.each(Object.keys(breaking))('finds %s', (name) => {
  expect(faultsOf(name)).toContainEqual(expect.stringContaining(breaking[name][2]));
});
