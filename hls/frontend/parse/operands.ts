import type { IToken } from 'chevrotain';
import type { Expression } from './syntax.ts';
import { payloadOf, placeOf, PRECEDENCE } from './tokens.ts';

export function leaf(token: IToken): Expression {
  const kind = payloadOf(token)?.kind;
  return { kind: kind === 'word' ? 'name' : (kind as 'number'), text: token.image, at: placeOf(token) };
}

export function binary(operator: IToken, left: Expression, right: Expression): Expression {
  return { kind: 'binary', operator: operator.image, left, right, at: placeOf(operator) };
}

/** Groups a flat run of operands and the binary operators between them. */
export function byPrecedence(operands: readonly Expression[], operators: readonly IToken[]): Expression {
  const levelOf = ({ image }: IToken): number => PRECEDENCE.findIndex((level) => level.includes(image));
  const values = [operands[0]];
  const waiting: IToken[] = [];
  const reduce = (level: number): void => {
    while (waiting.length > 0 && levelOf(waiting[waiting.length - 1]) >= level) {
      const [left, right] = values.splice(-2);
      values.push(binary(waiting.pop()!, left, right));
    }
  };
  operators.forEach((operator, index) => {
    reduce(levelOf(operator));
    waiting.push(operator);
    values.push(operands[index + 1]);
  });
  reduce(0);
  return values[0];
}
