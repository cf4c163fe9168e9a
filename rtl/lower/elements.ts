import { FALSE, type Literal, type Logic, not, TRUE, type Word } from '../../gates/netlist/logic.ts';
import { bitsFor, bitsOf, resize } from '../../support/bits.ts';
import { chunks, groupBy, range } from '../../support/collections.ts';
import type { Mux, Register, Unit } from '../design/elements.ts';
import { type Comparison, isComparison, type Operator, relationOf } from '../design/operators.ts';
import { addOrSubtract, divide, isEqual, isLess, multiply, shiftRight } from './arithmetic.ts';

/** The gates of a mux or a unit. `select` is empty if it has no control signal. */
export function lowerCombinational(
  logic: Logic,
  element: Mux | Unit,
  inputs: readonly Word[],
  select: Word,
): Word {
  if (element.kind === 'mux') return choose(logic, decode(logic, select, inputs.length), inputs);
  const { operators } = element;
  const selects = decode(logic, select, operators.length);
  const subtracts = logic.any(selects.filter((_, index) => operators[index] === 'sub'));
  const sharesAdder = operators.includes('add') && operators.includes('sub');
  const results = operators.map((operator) =>
    sharesAdder && (operator === 'add' || operator === 'sub')
      ? addOrSubtract(logic, inputs[0], inputs[1], subtracts)
      : lowerOperator(logic, operator, element, inputs),
  );
  return choose(logic, selects, results);
}

/** What a register takes at the next edge. Reset closes both ways in, so a bit that it clears costs no gate. */
export function lowerRegisterInput(
  logic: Logic,
  { reset: value }: Register,
  pins: { current: Word; input: Word; load: Literal; reset: Literal },
): Word {
  const { current, input, load } = pins;
  const reset = value === undefined ? FALSE : pins.reset;
  const loads = logic.and(load, not(reset));
  const holds = logic.and(not(load), not(reset));
  return bitsOf(value ?? 0n, input.length).map((isSet, bit) =>
    logic.or(logic.and(loads, input[bit]), logic.and(holds, current[bit]), isSet ? reset : FALSE),
  );
}

/** One line for each choice. Codes past the last choice never occur, so no bit is tested against them. */
function decode(logic: Logic, select: Word, choices: number): Word {
  return range(choices).map((code) =>
    logic.all(
      select.flatMap((bit, index) => ((code ^ (1 << index)) < choices ? bit ^ +!((code >> index) & 1) : [])),
    ),
  );
}

/** An AND-OR mux. Exactly one of the selects is high. */
function choose(logic: Logic, selects: Word, words: readonly Word[]): Word {
  return words[0].map((_, bit) => {
    const legs = [...groupBy(range(words.length), (choice) => words[choice][bit])];
    if (legs.length === 1) return legs[0][0];
    return logic.any(
      legs.map(([value, choices]) => logic.and(value, logic.any(choices.map((c) => selects[c])))),
    );
  });
}

function lowerOperator(
  logic: Logic,
  operator: Operator,
  { width, table = [] }: Unit,
  inputs: readonly Word[],
): Word {
  const [a, b, value] = inputs;
  if (isComparison(operator)) return resize([compare(logic, operator, a, b)], width, FALSE);
  switch (operator) {
    case 'add':
    case 'sub':
      return addOrSubtract(logic, a, b, operator === 'sub' ? TRUE : FALSE);
    case 'neg':
      return addOrSubtract(logic, bitsOf(0n, width), a, TRUE);
    case 'mul':
      return multiply(logic, a, b);
    case 'udiv':
    case 'sdiv':
      return divide(logic, a, b, operator === 'sdiv').quotient;
    case 'urem':
    case 'srem':
      return divide(logic, a, b, operator === 'srem').remainder;
    case 'and':
    case 'or':
    case 'xor':
      return a.map((bit, index) => logic[operator](bit, b[index]));
    case 'not':
      return a.map(not);
    case 'shl':
      return shiftRight(logic, a.toReversed(), b, FALSE).toReversed();
    case 'lshr':
    case 'ashr':
      return shiftRight(logic, a, b, operator === 'ashr' ? a[width - 1] : FALSE);
    case 'select':
      return a.map((bit, index) => logic.mux(value[0], b[index], bit));
    case 'rom':
      return lookUp(
        logic,
        table.map((entry) => bitsOf(entry, width)),
        a,
        width,
      );
    case 'read':
      return lookUp(logic, chunks(a, width), b, width);
    case 'write':
      return chunks(a, value.length).flatMap((entry, index) => {
        const hit = index < 2 ** b.length ? isEqual(logic, b, bitsOf(BigInt(index), b.length)) : FALSE;
        return entry.map((bit, position) => logic.mux(hit, value[position], bit));
      });
  }
}

function compare(logic: Logic, operator: Comparison, a: Word, b: Word): Literal {
  const relation = relationOf(operator);
  if (relation === 'eq' || relation === 'ne') return isEqual(logic, a, b) ^ +(relation === 'ne');
  const [low, high] = relation === 'lt' || relation === 'ge' ? [a, b] : [b, a];
  return isLess(logic, low, high, operator.startsWith('s')) ^ +(relation === 'ge' || relation === 'le');
}

/** A tree of two-way muxes, which for a table shrinks as a decision diagram does. Past the end it gives 0. */
function lookUp(logic: Logic, entries: readonly Word[], index: Word, width: number): Word {
  const zero = bitsOf(0n, width);
  const levels = index.slice(0, bitsFor(entries.length));
  const [chosen = zero] = levels.reduce(
    (words, bit) =>
      chunks(words, 2).map(([low, high = zero]) => low.map((_, i) => logic.mux(bit, high[i], low[i]))),
    entries,
  );
  const inRange = not(logic.any(index.slice(levels.length)));
  return chosen.map((bit) => logic.and(bit, inRange));
}
