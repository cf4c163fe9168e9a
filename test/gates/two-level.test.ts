import { expect, it } from 'vitest';
import { codeCube, TwoLevelTable } from '../../gates/netlist/two-level.ts';
import { range } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';

const holds = (term, code) => term.every((literal) => ((code >> (literal >> 1)) & 1) !== (literal & 1));

it.each([5, 9])('finds covers over %i variables that are right, prime and irredundant', (width) => {
  const random = new Random(width);
  const codes = range(2 ** width - 5);
  const table = new TwoLevelTable(codes.map((code) => codeCube(code, width)));
  const column = codes.map(() => random.below(3));
  const { terms, inverted } = table.minimize(column);
  const isRight = (cover) =>
    codes.every(
      (code) =>
        column[code] === 2 || +(cover.some((term) => holds(term, code)) !== inverted) === column[code],
    );
  expect(isRight(terms)).toBe(true);
  terms.forEach((term, index) => {
    expect(isRight(terms.toSpliced(index, 1))).toBe(false);
    term.forEach((_, position) =>
      expect(isRight(terms.with(index, term.toSpliced(position, 1)))).toBe(false),
    );
  });
});
