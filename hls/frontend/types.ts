import { fail, type Position } from '../../support/diagnostics.ts';

export interface IntegerType {
  readonly kind: 'integer';
  /** 1 for `bool`. */
  readonly width: number;
  readonly signed: boolean;
}

export type Type =
  | IntegerType
  | { readonly kind: 'void' }
  | { readonly kind: 'pointer'; readonly of: Type }
  | { readonly kind: 'array'; readonly of: Type; readonly length: number };

export function integer(width: number, signed: boolean): IntegerType {
  return { kind: 'integer', width, signed };
}

export const VOID: Type = { kind: 'void' };
export const BOOL = integer(1, false);
export const CHAR = integer(8, true);
export const INT = integer(32, true);
export const LONG = integer(64, true);
export const SIZE = integer(64, false);

/** A pointer is an index, of this type, into the variable that it points to. */
export const OFFSET = INT;

export function promoted(type: IntegerType): IntegerType {
  return type.width < INT.width ? INT : type;
}

/** C's usual arithmetic conversions. */
export function commonType(first: IntegerType, second: IntegerType): IntegerType {
  const [a, b] = [promoted(first), promoted(second)];
  if (a.width === b.width) return integer(a.width, a.signed && b.signed);
  return a.width > b.width ? a : b;
}

/** What an array is made of, through all its dimensions. */
export function scalarOf(type: Type): Type {
  return type.kind === 'array' ? scalarOf(type.of) : type;
}

export function scalarCount(type: Type): number {
  return type.kind === 'array' ? type.length * scalarCount(type.of) : 1;
}

/** The bits that hold a variable. */
export function storageWidth(type: Type): number {
  if (type.kind === 'array') return type.length * storageWidth(type.of);
  if (type.kind === 'pointer') return OFFSET.width;
  return type.kind === 'integer' ? type.width : 0;
}

export function byteSize(type: Type): number {
  if (type.kind === 'array') return type.length * byteSize(type.of);
  return type.kind === 'pointer' ? 8 : Math.max(1, Math.ceil(storageWidth(type) / 8));
}

const KEYWORD_TYPES = new Map<string, Type>([
  ['void', VOID],
  ['_Bool', BOOL],
  ['char', CHAR],
  ['short', integer(16, true)],
  ['', INT],
  ['long', LONG],
  ['long long', LONG],
]);

/** The type of keywords such as `unsigned short int`, in any order. */
export function keywordType(words: readonly string[], at: Position): Type {
  const type = KEYWORD_TYPES.get(
    words.filter((word) => !['signed', 'unsigned', 'int'].includes(word)).join(' '),
  );
  if (!type || words.length === 0) {
    fail(`'${words.join(' ')}' is not a type`, 'Name one, such as int32_t.', at);
  }
  return type.kind === 'integer' && words.includes('unsigned') ? integer(type.width, false) : type;
}
