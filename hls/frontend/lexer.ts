import type { TokenType } from 'chevrotain';
import { fail, type Position, type Source } from '../../support/diagnostics.ts';
import { createToken, Lexer } from './chevrotain.ts';

/** A preprocessing token. Keywords are still words here. */
export interface Token {
  readonly kind: 'word' | 'number' | 'character' | 'string' | 'punctuator' | 'other';
  readonly text: string;
  readonly at: Position;
  /** Whether white space or a comment stands before it. */
  readonly spaced: boolean;
}

function tokenType(name: string, pattern: RegExp, lineBreaks = false): TokenType {
  return createToken({ name, pattern, line_breaks: lineBreaks });
}

const TYPES = [
  tokenType('newline', /\n/, true),
  tokenType('space', /[ \t\f\v]+|\\[ \t]*\n|\/\/(?:\\\n|[^\n])*|\/\*[\s\S]*?\*\//, true),
  tokenType('unclosed', /\/\*/),
  tokenType('character', /'(?:\\.|[^'\\\n])+'/),
  tokenType('string', /"(?:\\.|[^"\\\n])*"/),
  tokenType('word', /[A-Za-z_]\w*/),
  tokenType('number', /\.?\d(?:[eEpP][+-]|'?\w|\.)*/),
  tokenType(
    'punctuator',
    /\.\.\.|<<=|>>=|->|\+\+|--|<<|>>|&&|\|\||##|[-+*/%&|^<>=!]=|[-+*/%&|^<>=!~?:;,.()[\]{}#]/,
  ),
  tokenType('other', /[^\n]/),
];

const lexer = new Lexer(TYPES, { positionTracking: 'onlyStart', safeMode: true, skipValidations: true });

/** The tokens of each logical line that has any. */
export function lexLines(source: Source): Token[][] {
  const lines: Token[][] = [[]];
  let spaced = false;
  for (const { tokenType: type, image, startLine = 1, startColumn = 1 } of lexer.tokenize(source.text)
    .tokens) {
    const at = { source, line: startLine, column: startColumn };
    const line = lines[lines.length - 1];
    if (type.name === 'unclosed') fail('this comment is never closed', 'End it with */.', at);
    const blank = type.name === 'newline' || type.name === 'space';
    if (type.name === 'newline') lines.push([]);
    if (!blank) line.push({ kind: type.name as Token['kind'], text: image, at, spaced });
    spaced = blank;
  }
  return lines.filter((line) => line.length > 0);
}
