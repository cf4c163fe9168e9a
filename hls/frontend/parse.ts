import type { IRecognitionException, IToken } from 'chevrotain';
import { fail, type Position } from '../../support/diagnostics.ts';
import { plural } from '../../support/text.ts';
import { EOF } from './chevrotain.ts';
import { Grammar } from './grammar.ts';
import type { Token } from './lexer.ts';
import type { Declaration, Expression } from './syntax.ts';
import { classify, placeOf } from './tokens.ts';

const MAX_NESTING = 127;
const MAX_STATEMENTS = 50_000;

let grammar: Grammar | undefined;

export function parseFile(tokens: readonly Token[], start: Position): Declaration[] {
  return parseWith(tokens, start, (parser) => parser.file());
}

export function parseExpression(tokens: readonly Token[], start: Position): Expression {
  return parseWith(tokens, start, (parser) => parser.expression());
}

function parseWith<Tree>(tokens: readonly Token[], start: Position, rule: (parser: Grammar) => Tree): Tree {
  checkSize(tokens);
  const input = tokens.map(classify);
  const parser = (grammar ??= new Grammar());
  parser.start(input);
  const tree = withinStack(start, () => rule(parser));
  if (parser.errors.length > 0) report(parser.errors[0], input, start);
  return tree;
}

function checkSize(tokens: readonly Token[]): void {
  let depth = 0;
  let statements = 0;
  for (const { text, at } of tokens) {
    if (text === ';' && ++statements > MAX_STATEMENTS) {
      fail(
        `there are more than ${plural(MAX_STATEMENTS, 'statement')}`,
        'Use loops in place of repeated code.',
        at,
      );
    }
    depth += +['(', '[', '{'].includes(text) - +[')', ']', '}'].includes(text);
    if (depth > MAX_NESTING) {
      fail(`brackets are nested more than ${MAX_NESTING} deep`, 'Use variables for parts.', at);
    }
  }
}

/** Code can also nest without brackets, as in thousands of `else if`. */
export function withinStack<Result>(at: Position, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof RangeError && error.message.includes('call stack'))) throw error;
    return fail('the code is nested too deeply', 'Split its longest chain of else-if, ?: or operators.', at);
  }
}

function report(
  { name, token, message }: IRecognitionException,
  input: readonly IToken[],
  start: Position,
): never {
  const atEnd = token.tokenType === EOF;
  const previous = atEnd ? input.at(-1) : input[input.indexOf(token) - 1];
  const expected = name === 'MismatchedTokenException' ? /--> (.*?) <--/.exec(message)?.[1] : undefined;
  const found = atEnd ? 'the end of the text' : `'${token.image}'`;
  const justAfter = previous && {
    ...placeOf(previous),
    column: placeOf(previous).column + previous.image.length,
  };
  const onLaterLine = atEnd || (justAfter && justAfter.line < placeOf(token).line);
  const at = onLaterLine && (expected || atEnd) ? (justAfter ?? start) : placeOf(token);
  if (expected) {
    fail(
      `expected ${expected} before ${found}`,
      atEnd ? 'Check whether the file is cut off.' : `Add ${expected}.`,
      at,
    );
  }
  return fail(
    `unexpected ${found.replace(/^the /, '')}`,
    "Check the code up to here, and for a missing ';' or bracket.",
    at,
  );
}
