import { FALSE, type Literal, type Logic, not, TRUE, type Word } from '../../gates/netlist/logic.ts';
import { bitsOf, resize, signedWidth, unsignedWidth } from '../../support/bits.ts';
import { range } from '../../support/collections.ts';

// The generators are the small ones (ripple carry, array), as they have no redundant gates and are the
// easiest to test with random patterns.

function fullAdder(logic: Logic, a: Literal, b: Literal, c: Literal): { sum: Literal; carry: Literal } {
  // A constant or a repeated input would leave a redundant gate in the general form.
  const [x, y, z] = [a, b, c].sort((p, q) => +(p > TRUE) - +(q > TRUE));
  if (x <= TRUE) return { sum: logic.xor(y, z) ^ x, carry: x === TRUE ? logic.or(y, z) : logic.and(y, z) };
  if (a >> 1 === c >> 1) return { sum: b ^ a ^ c, carry: a === c ? a : b };
  if (b >> 1 === c >> 1) return { sum: a ^ b ^ c, carry: b === c ? b : a };
  const half = logic.xor(a, b);
  return { sum: logic.xor(half, c), carry: logic.or(logic.and(a, b), logic.and(half, c)) };
}

/** The sum, with the carry out as one more bit. */
function ripple(logic: Logic, a: Word, b: Word, carryIn: Literal): Literal[] {
  let carry = carryIn;
  const sums = a.map((bit, index) => {
    const adder = fullAdder(logic, bit, b[index], carry);
    carry = adder.carry;
    return adder.sum;
  });
  return [...sums, carry];
}

export function addOrSubtract(logic: Logic, a: Word, b: Word, subtract: Literal): Word {
  const addend = b.map((bit) => logic.xor(bit, subtract));
  return ripple(logic, a, addend, subtract).slice(0, -1);
}

function negateIf(logic: Logic, a: Word, negative: Literal): Word {
  return addOrSubtract(logic, bitsOf(0n, a.length), a, negative);
}

export function isLess(logic: Logic, a: Word, b: Word, signed: boolean): Literal {
  const biased = (word: Word): Word => word.with(-1, word[word.length - 1] ^ +signed);
  return not(ripple(logic, biased(a), biased(b).map(not), TRUE)[a.length]);
}

export function isEqual(logic: Logic, a: Word, b: Word): Literal {
  return not(logic.any(a.map((bit, index) => logic.xor(bit, b[index]))));
}

/** An operand without its extension. If it is signed, its top bit has a negative weight. */
function significantBits(word: Word): { bits: Word; signed: boolean } {
  const signed = signedWidth(word) < word.length && word[word.length - 1] !== FALSE;
  return { bits: word.slice(0, signed ? signedWidth(word) : unsignedWidth(word)), signed };
}

/** Baugh-Wooley: a partial product of negative weight is inverted, and a constant makes up for it. */
export function multiply(logic: Logic, a: Word, b: Word): Word {
  const width = a.length;
  const left = significantBits(a);
  const right = significantBits(b);
  const columns = range(width + 1).map((): Literal[] => []);
  let correction = 0n;
  left.bits.forEach((x, i) => {
    right.bits.slice(0, width - i).forEach((y, j) => {
      const negative =
        (left.signed && i === left.bits.length - 1) !== (right.signed && j === right.bits.length - 1);
      const product = logic.and(x, y) ^ +negative;
      if (product > TRUE) columns[i + j].push(product);
      correction += BigInt(+(product === TRUE) - +negative) << BigInt(i + j);
    });
  });
  bitsOf(correction, width).forEach((bit, index) => bit && columns[index].push(TRUE));
  return range(width).map((index) => compress(logic, columns[index], columns[index + 1]));
}

function compress(logic: Logic, column: Literal[], carries: Literal[]): Literal {
  while (column.length > 1) {
    const [a, b, c = FALSE] = column.splice(0, column.length % 2 === 0 ? 2 : 3);
    const { sum, carry } = fullAdder(logic, a, b, c);
    column.push(sum);
    if (carry !== FALSE) carries.push(carry);
  }
  return column[0] ?? FALSE;
}

export function divide(logic: Logic, a: Word, b: Word, signed: boolean): { quotient: Word; remainder: Word } {
  const [aNegative, bNegative] = [a, b].map((word) => (signed ? word[word.length - 1] : FALSE));
  const { quotient, remainder } = restoringDivide(
    logic,
    negateIf(logic, a, aNegative),
    negateIf(logic, b, bNegative),
  );
  const nonzero = logic.any(b);
  const guarded = quotient.map((bit) => logic.and(bit, nonzero));
  return {
    quotient: negateIf(logic, guarded, logic.xor(aNegative, bNegative)),
    remainder: negateIf(logic, remainder, aNegative),
  };
}

/** The partial remainder grows by a bit in each row, so the array is a triangle. */
function restoringDivide(logic: Logic, a: Word, b: Word): { quotient: Word; remainder: Word } {
  const quotient: Literal[] = [];
  let remainder: Word = [];
  for (let bit = a.length - 1; bit >= 0; bit--) {
    const partial = [a[bit], ...remainder];
    const difference = ripple(logic, partial, b.slice(0, partial.length).map(not), TRUE);
    const fits = logic.and(difference[partial.length], not(logic.any(b.slice(partial.length))));
    quotient[bit] = fits;
    remainder = partial.map((kept, index) => logic.mux(fits, difference[index], kept));
  }
  return { quotient, remainder };
}

/** A logarithmic shifter. `fill` enters at the top. */
export function shiftRight(logic: Logic, a: Word, amount: Word, fill: Literal): Word {
  const stages = amount.filter((_, stage) => 2 ** stage < a.length);
  const stage = (word: Word, active: Literal, distance: number): Word =>
    resize(word.slice(distance), a.length, fill).map((bit, index) => logic.mux(active, bit, word[index]));
  const shifted = stages.reduce((word, active, index) => stage(word, active, 2 ** index), a);
  return stage(shifted, logic.any(amount.slice(stages.length)), a.length);
}
