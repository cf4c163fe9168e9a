import { fail } from '../../../support/diagnostics.ts';
import { plural } from '../../../support/text.ts';
import type { Token } from './lexer.ts';

const MAX_OPERATORS = { expression: 100_000, function: 200_000 };
const ENDS = new Set([';', '{', '}', '#']);

/** Refuses an overlong expression or function as its tokens pass, before the rest of it is held or parsed. */
export class ExpressionSize {
  private readonly operators = { expression: 0, function: 0 };
  private depth = 0;
  /** For each open brace, whether it holds no statements. It may then hold a table of any length. */
  private readonly braces: boolean[] = [];
  private last = '';

  count(token: Token): void {
    const { kind, text } = token;
    if (kind === 'punctuator') {
      this.countInExpression(token);
      this.countInFunction(token);
    }
    this.last = text;
  }

  private countInExpression(token: Token): void {
    const { text } = token;
    if (ENDS.has(text)) [this.operators.expression, this.depth] = [0, 0];
    else if (text === '(') this.depth++;
    else if (text === ')') this.depth--;
    else if (text !== ',') this.add('expression', token);
    else if (this.depth <= 0) this.operators.expression = 0;
  }

  private countInFunction(token: Token): void {
    const { braces } = this;
    const { text } = token;
    if (text === '{') braces.push(this.last === '=' || (braces.at(-1) ?? this.last !== ')'));
    else if (text === '}') braces.pop();
    else if (braces.length === 0) this.operators.function = 0;
    else if (!braces.at(-1) && !';#()]'.includes(text)) this.add('function', token);
  }

  private add(scope: keyof typeof MAX_OPERATORS, { at }: Token): void {
    if (++this.operators[scope] <= MAX_OPERATORS[scope]) return;
    fail(
      `this ${scope} has more than ${plural(MAX_OPERATORS[scope], 'operator')}`,
      'Use a loop in place of repeated code.',
      at,
    );
  }
}
