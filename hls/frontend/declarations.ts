import { isConstantWire, MAX_WIDTH, type Wiring } from '../../rtl/design/wiring.ts';
import { range, repeat } from '../../support/collections.ts';
import { fail, type Position } from '../../support/diagnostics.ts';
import { plural } from '../../support/text.ts';
import type { Context } from './context.ts';
import { constantExpression, valueOf } from './expressions.ts';
import type { Variable } from './graph-builder.ts';
import { quotedBytes } from './literals.ts';
import type { Declaration, Declarator, Enumeration, Initializer, Specifiers, TypeName } from './syntax.ts';
import { isQualifier, isTypeKeyword, refuse } from './tokens.ts';
import {
  CHAR,
  INT,
  integer,
  keywordType,
  LONG,
  scalarCount,
  scalarOf,
  storageWidth,
  type Type,
} from './types.ts';
import { constantValue } from './values.ts';

/** Tables are not stored in registers, so they may be larger than other arrays. */
const MAX_TABLE_BITS = 1 << 20;

export interface QualifiedType {
  readonly type: Type;
  /** For a pointer: whether what it points to is const. */
  readonly isConst: boolean;
}

export function resolveType(context: Context, { specifiers, declarator }: TypeName): QualifiedType {
  const base = baseType(context, specifiers);
  return { ...base, type: declaredType(context, base.type, declarator) };
}

function baseType(context: Context, { words, enumeration, at }: Specifiers): QualifiedType {
  const isConst = words.includes('const');
  const typeWords = words.filter((word) => !isQualifier(word));
  if (enumeration) return { type: enumerationType(context, enumeration, at), isConst };
  if (typeWords.length !== 1 || isTypeKeyword(typeWords[0])) {
    return { type: keywordType(typeWords, at), isConst };
  }
  const meaning = context.scope.lookUp(typeWords[0], 'type', at);
  if (meaning.kind !== 'type') fail(`'${typeWords[0]}' is not a type`, 'Name one, such as int32_t.', at);
  return { type: meaning.type, isConst: isConst || meaning.isConst };
}

/** As in gcc, an enumeration is unsigned unless a member is negative. */
function enumerationType(context: Context, { tag, members }: Enumeration, at: Position): Type {
  if (!members) {
    const meaning = context.scope.find(`enum ${tag}`);
    return meaning?.kind === 'type'
      ? meaning.type
      : fail(`unknown type 'enum ${tag ?? ''}'`, 'Define it first.', at);
  }
  let next = 0n;
  const values = members.map((member) => {
    const value = member.value
      ? constantExpression(context, member.value, 'the value of an enumerator')
      : next;
    const type = value === BigInt.asIntN(32, value) ? INT : value >> 32n === 0n ? integer(32, false) : LONG;
    context.scope.declare(member.name, { kind: 'constant', constant: { type, value } }, member.at);
    next = value + 1n;
    return value;
  });
  const signed = values.some((value) => value < 0n);
  const fits = values.every(
    (value) => value === (signed ? BigInt.asIntN(32, value) : BigInt.asUintN(32, value)),
  );
  const type = integer(fits ? 32 : 64, signed);
  if (tag) context.scope.declare(`enum ${tag}`, { kind: 'type', type, isConst: false }, at);
  return type;
}

/** An array of unstated length has length 0 here. */
function declaredType(context: Context, base: Type, { pointers, dimensions, at }: Declarator): Type {
  if (pointers + +(base.kind === 'pointer') > +(dimensions.length === 0)) {
    refuse('a pointer to a pointer, or an array of pointers,', 'Use an array of values, and an index.', at);
  }
  return dimensions.reduceRight(
    (of: Type, size, index) => {
      const length = size ? Number(constantExpression(context, size, 'the length of an array')) : 0;
      if (size ? length < 1 : index > 0) {
        fail('this array has no entries', 'Give it a length of 1 or more.', size?.at ?? at);
      }
      return { kind: 'array', of, length };
    },
    pointers > 0 ? { kind: 'pointer', of: base } : base,
  );
}

/** Declares variables, types and enumerators. Functions are found beforehand, so prototypes mean nothing. */
export function declare(context: Context, { specifiers, items }: Declaration): void {
  if (items[0]?.declarator.parameters && items.length === 1) return;
  const base = baseType(context, specifiers);
  if (specifiers.enumeration && items.length === 1 && !items[0].declarator.name) return;
  const persists =
    context.scope === context.globals || specifiers.words.some((word) => ['static', 'extern'].includes(word));
  for (const { declarator, initializer } of items.filter((item) => !item.declarator.parameters)) {
    const { at } = declarator;
    const name = declarator.name ?? fail('a name is missing in this declaration', 'Add one.', at);
    const type = declaredType(context, base.type, declarator);
    const isConst = base.isConst && type.kind !== 'pointer';
    if (specifiers.words.includes('typedef')) {
      context.scope.declare(name, { kind: 'type', type, isConst }, at);
    } else if (persists && !(isConst && initializer)) context.scope.declare(name, { kind: 'persistent' }, at);
    else declareVariable(context, { name, type, isConst }, initializer, at);
  }
}

function declareVariable(
  context: Context,
  declared: Variable,
  initializer: Initializer | undefined,
  at: Position,
): void {
  const { graph, values, scope } = context;
  if (scalarOf(declared.type).kind === 'void') {
    fail(`'${declared.name}' cannot be void`, 'Give it an integer type.', at);
  }
  if (declared.type.kind === 'array') {
    const { variable, bits } = initializedArray(context, declared, initializer, at);
    scope.declare(variable.name, { kind: 'variable', variable }, at);
    if (!variable.fixed) graph.write(variable, bits);
    return;
  }
  scope.declare(declared.name, { kind: 'variable', variable: declared }, at);
  graph.write(declared, repeat(0, storageWidth(declared.type)));
  let scalar = initializer;
  while (scalar?.kind === 'list') scalar = scalar.items[0]?.value;
  if (!scalar) return;
  const value = valueOf(context, scalar);
  graph.at = at;
  values.assign(declared, value);
}

function initializedArray(
  context: Context,
  declared: Variable,
  initializer: Initializer | undefined,
  at: Position,
): { variable: Variable; bits: Wiring } {
  const { name, isConst } = declared;
  const array = declared.type as Type & { kind: 'array' };
  const entries: Wiring[] = [];
  if (initializer) fill(context, array, 0, initializer, entries);
  const type = { ...array, length: array.length || Math.ceil(entries.length / scalarCount(array.of)) };
  const isTable = isConst && entries.every((entry) => entry.every(isConstantWire));
  const limit = isTable ? MAX_TABLE_BITS : MAX_WIDTH;
  if (type.length === 0) fail(`'${name}' has no length`, 'Give it one, or an initialiser.', at);
  if (storageWidth(type) > limit) {
    fail(`'${name}' has more than ${plural(limit, 'bit')}`, 'Use a smaller array.', at);
  }
  const zero = repeat(0, storageWidth(scalarOf(type)));
  const bits = range(scalarCount(type)).flatMap((index) => entries[index] ?? zero);
  return { variable: { name, type, isConst, fixed: isTable ? bits : undefined }, bits };
}

/** Puts the scalars of an initialiser into `entries`, from `first` on. Inner braces may be left out. */
function fill(
  context: Context,
  type: Type,
  first: number,
  initializer: Initializer,
  entries: Wiring[],
): void {
  const scalar = scalarOf(type);
  const end = first + (scalarCount(type) || MAX_TABLE_BITS);
  const tooMany = (at: Position): never =>
    fail('this does not fit the array', 'Lengthen it, or give fewer values.', at);
  if (initializer.kind === 'string' && type.kind === 'array') {
    const bytes = quotedBytes(initializer.text);
    if (first + bytes.length > end) tooMany(initializer.at);
    [...bytes, 0].slice(0, end - first).forEach((byte, index) => {
      entries[first + index] = context.values.convert(
        constantValue({ type: CHAR, value: BigInt(byte) }),
        scalar,
      ).bits;
    });
  } else if (initializer.kind === 'list') {
    const row = type.kind === 'array' ? type.of : type;
    let next = first;
    for (const { index, value } of initializer.items) {
      if (index) next = first + Number(constantExpression(context, index, 'a designator')) * scalarCount(row);
      const startsRow = (next - first) % scalarCount(row) === 0;
      const part = startsRow && (value.kind === 'list' || value.kind === 'string') ? row : scalar;
      if (next < first || next >= end) tooMany(value.at);
      fill(context, part, next, value, entries);
      next += scalarCount(part);
    }
  } else {
    if (type.kind === 'array') fail('an array needs a list of values', 'Put them in braces.', initializer.at);
    entries[first] = context.values.convert(valueOf(context, initializer), scalar).bits;
  }
}
