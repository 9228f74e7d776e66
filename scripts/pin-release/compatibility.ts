// Compares two versions of a module's declarations with TypeScript's checker.
//
// Assignability alone is the wrong test. It misses a lost optional property and a narrowed parameter of a method, and
// it refuses any class with private members. So this walks both types in step, and asks for assignability at the leaves.
import ts from 'typescript';
import { compilerOptions } from './exports.js';

/** Whether a program gives values of a type to the package, or gets them from it. */
type Direction = 'input' | 'output';

const opposite = (direction: Direction): Direction => (direction === 'input' ? 'output' : 'input');
const has = ({ flags }: { flags: number }, wanted: number): boolean => (flags & wanted) !== 0;
const membersOf = (type: ts.Type): ts.Type[] => (type.isUnion() ? type.types : [type]);
const isOptional = (property: ts.Symbol): boolean => has(property, ts.SymbolFlags.Optional);
const isObject = (type: ts.Type): boolean => has(type, ts.TypeFlags.Object | ts.TypeFlags.Intersection);
const targetOf = (type: ts.Type): ts.Type | undefined => (type as Partial<ts.TypeReference>).target;

const hasModifier = ({ valueDeclaration }: ts.Symbol, modifier: ts.ModifierFlags): boolean =>
  valueDeclaration !== undefined && has({ flags: ts.getCombinedModifierFlags(valueDeclaration) }, modifier);

const isReadonly = (property: ts.Symbol): boolean =>
  hasModifier(property, ts.ModifierFlags.Readonly) ||
  (has(property, ts.SymbolFlags.GetAccessor) && !has(property, ts.SymbolFlags.SetAccessor));

const isPrivate = (property: ts.Symbol): boolean =>
  property.name.startsWith('#') || hasModifier(property, ts.ModifierFlags.Private);

/** Such as `Promise` and `Readable`. Both versions refer to the same declaration. */
const isForeign = (type: ts.Type): boolean => {
  const symbol = type.getSymbol();
  if (!symbol || !has(symbol, ts.SymbolFlags.Class | ts.SymbolFlags.Interface)) return false;
  return symbol.declarations?.[0]?.getSourceFile().fileName.includes('/node_modules/') ?? false;
};

const requiredCount = (signature: ts.Signature): number =>
  signature.parameters.filter(({ valueDeclaration: it }) => {
    return it && ts.isParameter(it) && !it.questionToken && !it.dotDotDotToken;
  }).length;

/** No faults if any candidate has none, and otherwise those of the nearest candidate. */
const bestOf = (candidates: string[][], whenNone: string): string[] =>
  candidates.toSorted((a, b) => a.length - b.length)[0] ?? [whenNone];

function createComparison(checker: ts.TypeChecker) {
  const known = {
    input: new Map<ts.Type, Map<ts.Type, string[]>>(),
    output: new Map<ts.Type, Map<ts.Type, string[]>>(),
  };
  const typeOf = (symbol: ts.Symbol): ts.Type => checker.getTypeOfSymbol(symbol);
  const show = (type: ts.Type): string => checker.typeToString(type);

  function compare(old: ts.Type, current: ts.Type, direction: Direction, path: string): string[] {
    if (old === current) return [];
    const results = known[direction].get(old) ?? new Map<ts.Type, string[]>();
    known[direction].set(old, results);
    if (!results.has(current)) {
      // A recursive type meets this pair again, and takes it as compatible there.
      results.set(current, []);
      results.set(current, compareByKind(old, current, direction, path));
    }
    return results.get(current) ?? [];
  }

  function compareByKind(old: ts.Type, current: ts.Type, direction: Direction, path: string): string[] {
    const [from, to] = direction === 'input' ? [old, current] : [current, old];
    if (has(to, ts.TypeFlags.Any | ts.TypeFlags.Unknown)) return [];
    if (has(old, ts.TypeFlags.TypeParameter) && has(current, ts.TypeFlags.TypeParameter)) return [];
    if (direction === 'output' && has(old, ts.TypeFlags.Void)) return [];
    if (old.isUnion() || current.isUnion()) return compareUnions(old, current, direction, path);
    if (isObject(old) && isObject(current)) {
      if (!isForeign(old) && !isForeign(current)) return compareObjects(old, current, direction, path);
      const isSameGeneric = targetOf(old) !== undefined && targetOf(old) === targetOf(current);
      const isArrayToReadonly = checker.isArrayType(from) && to.getSymbol()?.name === 'ReadonlyArray';
      if (isSameGeneric || isArrayToReadonly) {
        const currents = checker.getTypeArguments(current as ts.TypeReference);
        const olds = checker.getTypeArguments(old as ts.TypeReference);
        return olds.flatMap((it, index) => compare(it, currents[index] ?? it, direction, path));
      }
    }
    return checker.isTypeAssignableTo(from, to) ? [] : [`${path} was ${show(old)}, and is ${show(current)}`];
  }

  function compareUnions(old: ts.Type, current: ts.Type, direction: Direction, path: string): string[] {
    const [olds, currents] = [membersOf(old), membersOf(current)];
    const changed = `${path} was ${show(old)}, and is ${show(current)}`;
    const alike = (types: ts.Type[], type: ts.Type) => types.filter((it) => isObject(it) === isObject(type));
    const stays = (member: ts.Type): string[] => {
      if (!isObject(member)) return checker.isTypeAssignableTo(member, current) ? [] : [changed];
      const candidates = alike(currents, member).map((it) => compare(member, it, direction, path));
      return bestOf(candidates, changed);
    };
    if (direction === 'input') return olds.flatMap(stays);

    // A further string in a set of strings, such as a new state of a job, counts as an addition.
    const isEnumeration = olds.some((it) => it.isStringLiteral());
    const wasExpected = (member: ts.Type): string[] => {
      if (member.isStringLiteral() && isEnumeration) return [];
      if (!isObject(member)) return checker.isTypeAssignableTo(member, old) ? [] : [changed];
      const candidates = alike(olds, member).map((it) => compare(it, member, direction, path));
      return bestOf(candidates, changed);
    };
    const named = olds.filter((it) => it.isStringLiteral() || isObject(it));
    return [...named.flatMap(stays), ...currents.flatMap(wasExpected)];
  }

  function compareObjects(old: ts.Type, current: ts.Type, given: Direction, path: string): string[] {
    // The package makes the instances of its classes, also those that a program passes back to it.
    const direction = has(old.getSymbol() ?? { flags: 0 }, ts.SymbolFlags.Class) ? 'output' : given;
    const propertiesOf = (type: ts.Type) =>
      new Map(type.getProperties().flatMap((it) => (isPrivate(it) ? [] : [[it.name.replace(/@\d+$/, ''), it]])));
    const [olds, currents] = [propertiesOf(old), propertiesOf(current)];

    const faults = [...olds].flatMap(([name, was]) => {
      const is = currents.get(name);
      if (!is) return [`${path}.${name} is gone`];
      if (isReadonly(is) && !isReadonly(was)) return [`${path}.${name} has become read-only`];
      if (hasModifier(is, ts.ModifierFlags.Protected) && !hasModifier(was, ts.ModifierFlags.Protected)) {
        return [`${path}.${name} has become protected`];
      }
      return compare(typeOf(was), typeOf(is), direction, name === 'prototype' ? path : `${path}.${name}`);
    });
    for (const [name, is] of direction === 'input' ? currents : []) {
      const was = olds.get(name);
      if (!isOptional(is) && (!was || isOptional(was))) faults.push(`${path}.${name} has become required`);
    }
    for (const { keyType, type } of checker.getIndexInfosOfType(old)) {
      const index = checker.getIndexInfosOfType(current).find((it) => it.keyType === keyType);
      faults.push(...(index ? compare(type, index.type, direction, `${path}[key]`) : [`${path}[key] is gone`]));
    }
    for (const kind of [ts.SignatureKind.Call, ts.SignatureKind.Construct]) {
      for (const was of checker.getSignaturesOfType(old, kind)) {
        const overloads = checker.getSignaturesOfType(current, kind);
        const candidates = overloads.map((is) => compareSignatures(was, is, direction, path));
        faults.push(...bestOf(candidates, `${path} can no longer be called`));
      }
    }
    return faults;
  }

  function compareSignatures(old: ts.Signature, current: ts.Signature, direction: Direction, path: string): string[] {
    const faults = old.parameters.flatMap((was, index) => {
      const is = current.parameters[index];
      const place = `${path}(${was.name})`;
      return is ? compare(typeOf(was), typeOf(is), opposite(direction), place) : [`${place} is gone`];
    });
    // A callback may be given more arguments than it takes, but a caller cannot give more than it did.
    if (direction === 'output' && requiredCount(current) > requiredCount(old)) {
      faults.push(`${path} needs more arguments`);
    }
    if ((current.typeParameters?.length ?? 0) < (old.typeParameters?.length ?? 0)) {
      faults.push(`${path} takes fewer type arguments`);
    }
    return [...faults, ...compare(old.getReturnType(), current.getReturnType(), direction, `${path}()`)];
  }

  return function compareExport(old: ts.Symbol, current: ts.Symbol, path: string): string[] {
    const faults = [];
    if (has(old, ts.SymbolFlags.Value)) {
      if (!has(current, ts.SymbolFlags.Value)) return [`${path} is no longer a value`];
      faults.push(...compare(typeOf(old), typeOf(current), 'output', path));
    }
    if (has(old, ts.SymbolFlags.Type)) {
      if (!has(current, ts.SymbolFlags.Type)) return [`${path} is no longer a type`];
      // A type by itself has no direction. Each function that uses it is compared in the direction of that use.
      const [was, is] = [checker.getDeclaredTypeOfSymbol(old), checker.getDeclaredTypeOfSymbol(current)];
      faults.push(...bestOf([compare(was, is, 'output', path), compare(was, is, 'input', path)], path));
    }
    return faults;
  };
}

/** What a program that was written against each `old` declaration file would miss in the `current` one. */
export function findBreakingChanges(modules: { name: string; old: string; current: string }[]): string[] {
  const program = ts.createProgram(
    modules.flatMap(({ old, current }) => [old, current]),
    compilerOptions,
  );
  const checker = program.getTypeChecker();
  // An import that does not resolve would turn its types into `any`, which is compatible with everything.
  const errors = program
    .getSourceFiles()
    .filter(({ fileName }) => !fileName.includes('/node_modules/'))
    .flatMap((file) => program.getSemanticDiagnostics(file))
    .map(({ file, messageText }) => `${file?.fileName ?? ''}: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`);

  function exportsOf(path: string): Map<string, ts.Symbol> {
    const file = program.getSourceFile(path);
    const module = file && checker.getSymbolAtLocation(file);
    if (!module) throw new Error(`${path} is not a module`);
    const resolve = (it: ts.Symbol) => (has(it, ts.SymbolFlags.Alias) ? checker.getAliasedSymbol(it) : it);
    return new Map(checker.getExportsOfModule(module).map((it) => [it.name, resolve(it)]));
  }

  const compareExport = createComparison(checker);
  const faults = modules.flatMap(({ name: module, old, current }) => {
    const currents = exportsOf(current);
    return [...exportsOf(old)].flatMap(([name, was]) => {
      const is = currents.get(name);
      return is ? compareExport(was, is, `${module} ${name}`) : [`${module} ${name} is gone`];
    });
  });
  return [...new Set([...errors, ...faults])];
}
