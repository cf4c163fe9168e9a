import type { TokenType } from 'chevrotain';
import { fail, type Position, type Source } from '../../../support/diagnostics.ts';
import { createToken, Lexer } from '../parse/chevrotain.ts';

/** A preprocessing token. Keywords are still words here. A pragma is one token: `#` and its text. */
export interface Token {
  readonly kind: 'word' | 'number' | 'character' | 'string' | 'punctuator' | 'pragma' | 'other';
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
  tokenType('character', /[LuU]?'(?:\\.|[^'\\\n])+'/),
  tokenType('string', /(?:u8|[LuU])?"(?:\\[^]|[^"\\\n])*"/, true),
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
  for (const { tokenType: type, image, startOffset, startLine = 1, startColumn = 1 } of lexer.tokenize(
    source.text,
  ).tokens) {
    const at = { source, line: startLine, column: startColumn };
    const line = lines[lines.length - 1];
    if (type.name === 'unclosed') fail('this comment is never closed', 'End it with */.', at);
    if (image.startsWith('\\') && splitsToken(source.text, startOffset, image.length)) {
      fail('a backslash splits this word or operator over two lines', 'Break the line at a space.', at);
    }
    const blank = type.name === 'newline' || type.name === 'space';
    if (type.name === 'newline') lines.push([]);
    if (!blank) {
      line.push({ kind: type.name as Token['kind'], text: image.replaceAll('\\\n', ''), at, spaced });
    }
    spaced = blank;
  }
  return lines.filter((line) => line.length > 0);
}

/** Whether the text on both sides of a line splice would join into one token, as it does in gcc. */
function splitsToken(text: string, offset: number, length: number): boolean {
  return length > 1 && /^(\w\w|\+\+|--|&&|<<|>>)$/.test(text[offset - 1] + text[offset + length]);
}

/** The tokens within the first brackets from `start` on, and the index of the one that closes them. */
export function bracketed(tokens: readonly Token[], start: number): { inside: Token[]; end: number } {
  let open = start;
  while (tokens[open]?.kind === 'word') open++;
  let depth = 0;
  for (let end = open; end < tokens.length; end++) {
    depth += nestingOf(tokens[end]);
    if (depth > 0) continue;
    if (end > open) return { inside: tokens.slice(open + 1, end), end };
    break;
  }
  return fail(
    `the brackets of this '${tokens[start].text}' are missing or open`,
    'Add them.',
    tokens[start].at,
  );
}

/** 1 for an opening bracket, and -1 for a closing one. */
export function nestingOf({ text }: Pick<Token, 'text'>): number {
  return text.length === 1 ? +'([{'.includes(text) - +')]}'.includes(text) : 0;
}
