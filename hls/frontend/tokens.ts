import type { IToken, TokenType } from 'chevrotain';
import { fail, type Position } from '../../support/diagnostics.ts';
import { createToken, createTokenInstance, Lexer } from './chevrotain.ts';
import type { Token } from './lexer.ts';

/** Every token type of the grammar. */
export const VOCABULARY: TokenType[] = [];

function category(name: string, categories: TokenType[] = []): TokenType {
  const type = createToken({ name, pattern: Lexer.NA, categories });
  VOCABULARY.push(type);
  return type;
}

export const Identifier = category('a name');
export const Literal = category('a literal');
export const TypeWord = category('a type');
export const Qualifier = category('a qualifier');
export const BinaryOperator = category('an operator');
export const PrefixOperator = category('a prefix operator');
export const AssignmentOperator = category('an assignment');
export const StepOperator = category('++ or --');

/** Loosest first. */
export const PRECEDENCE = ['||', '&&', '|', '^', '&', '== !=', '< > <= >=', '<< >>', '+ -', '* / %'].map(
  (level) => level.split(' '),
);

const MEMBERS: [TokenType | undefined, string][] = [
  [TypeWord, 'void char short int long signed unsigned _Bool'],
  [
    Qualifier,
    'const volatile restrict __restrict __restrict__ static extern register auto inline __inline __inline__ typedef',
  ],
  [BinaryOperator, PRECEDENCE.flat().join(' ')],
  [PrefixOperator, '+ - ! ~ * & ++ --'],
  [AssignmentOperator, '= += -= *= /= %= &= |= ^= <<= >>='],
  [StepOperator, '++ --'],
  [
    undefined,
    '( ) [ ] { } , ; : ? ... if else while do for switch case default break continue return sizeof enum',
  ],
];

const FIXED = new Map(
  [...new Set(MEMBERS.flatMap(([, texts]) => texts.split(' ')))].map((text) => {
    const categories = MEMBERS.flatMap(([type, texts]) =>
      type && texts.split(' ').includes(text) ? type : [],
    );
    return [text, category(`'${text}'`, categories)];
  }),
);

/** The type of a keyword or a punctuator. */
export function fixed(text: string): TokenType {
  return FIXED.get(text)!;
}

const FIXED_POINT = 'Use integers, scaled to a fixed point.';

const REFUSED: [texts: string, construct: string, remedy: string][] = [
  ['float double _Complex', 'floating point', FIXED_POINT],
  ['goto', 'goto', 'Use a loop with break or continue, or a helper function with return.'],
  ['struct union . ->', 'a struct or union', 'Use a variable or a parameter for each member.'],
  ['asm __asm __asm__', 'inline assembly', 'Write the operation in C.'],
  ['__int128', 'an integer wider than 64 bits', 'Use two 64-bit halves.'],
  [
    '_Atomic _Thread_local _Generic _Alignas _Alignof typeof __typeof__',
    'this keyword',
    'Write the code without it.',
  ],
];

const REFUSALS = new Map(
  REFUSED.flatMap(([texts, ...refusal]) => texts.split(' ').map((text) => [text, refusal])),
);

export function refuse(construct: string, remedy: string, at: Position): never {
  return fail(`${construct} is not supported`, remedy, at);
}

/** A token for the parser, with the original as its payload. Refuses what has no place in the subset. */
export function classify(token: Token): IToken {
  const { kind, text, at } = token;
  const refusal = REFUSALS.get(text);
  if (refusal) refuse(`${refusal[0]}${refusal[0] === text ? '' : ` ('${text}')`}`, refusal[1], at);
  if (kind === 'number' && (/^0x/i.test(text) ? /[.p]/i : /\.|^\d+e/i).test(text)) {
    refuse(`floating point ('${text}')`, FIXED_POINT, at);
  }
  const literal = kind === 'number' || kind === 'character' || kind === 'string';
  const type = literal ? Literal : (FIXED.get(text) ?? (kind === 'word' ? Identifier : undefined));
  if (!type) fail(`stray '${text}' in the program`, 'Remove it, or close the quote that it opens.', at);
  const instance = createTokenInstance(type, text, 0, 0, at.line, at.line, at.column, at.column);
  instance.payload = token;
  return instance;
}

/** While the parser records its grammar, tokens have no payload. */
export function placeOf(token: IToken): Position {
  return (token.payload as Token | undefined)?.at as Position;
}

export function isQualifier(word: string): boolean {
  return FIXED.get(word)?.CATEGORIES?.includes(Qualifier) ?? false;
}

export function isTypeKeyword(word: string): boolean {
  return FIXED.get(word)?.CATEGORIES?.includes(TypeWord) ?? false;
}
