import { describe, expect, it } from 'vitest';
import { coveringSequence } from '../../controllers/covering.ts';
import { transitionsTaken } from '../../controllers/sequence.ts';
import { evaluate, extendSequence, fillDesign, listDontCares, loadDesign } from '../../src/index.ts';
import { sliceDesign } from '../../rtl/testability/slices.ts';
import { Symbols } from '../../rtl/testability/symbolic.ts';
import { analyseSymbols } from '../../rtl/testability/testability.ts';
import { range } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';
import { design } from '../helpers/designs.ts';
import { example } from '../helpers/tools.ts';

/** A counter and a result, in one register or in two. Nothing ever controls `JUNK`. */
const counter = (registers, count, result) => `kensa: 1
name: counter
inputs: { a: 4, b: 4 }
registers:
  JUNK: { width: 4, in: JUNK }
${registers}
muxes:
  LOW: { width: 4, in: [a, NEXT], select: low }
  HIGH: { width: 4, in: [JUNK, b], select: high }
units:
  NEXT: { width: 4, op: add, in: ["${count}", a] }
outputs: { count: "${count}" }
status: { top: "${result}" }
controller:
  reset: first
  transitions:
    - { from: first, to: loop, set: { load: 1, low: 0, high: 0 } }
    - { from: loop, to: loop, when: { top: 0 }, set: { low: 1, high: 0 } }
    - { from: loop, to: last, when: { top: 1 }, set: { load: 1, high: 1 } }
    - { from: last, to: first }
`;
const packed = design(counter('  R: { width: 8, in: "{HIGH, LOW}", load: load }', 'R[3:0]', 'R[7]'));
const apart = design(
  counter('  L: { width: 4, in: LOW, load: load }\n  H: { width: 4, in: HIGH, load: load }', 'L', 'H[3]'),
);

const spansOf = (subject, name) => {
  const { slices, slicesOf } = sliceDesign(subject);
  const element = subject.elements.findIndex((own) => own.name === name);
  return slicesOf[element].map((slice) => [slices[slice].low, slices[slice].width]);
};

describe('slices', () => {
  it('are cut where a wiring breaks off, and the cuts pass through muxes', () => {
    expect(spansOf(packed, 'R').flat()).toEqual([0, 4, 4, 3, 7, 1]);
    expect(spansOf(packed, 'b').flat()).toEqual([0, 3, 3, 1]);
    expect(spansOf(packed, 'NEXT').flat()).toEqual([0, 4]);
  });

  it('are whole words in a design that uses no part of one', () => {
    const accumulate = design(example('accumulate.yaml').text);
    expect(sliceDesign(accumulate).slices).toHaveLength(accumulate.elements.length);
  });

  it('give a packed register the symbols of two registers, under any fill', () => {
    const random = new Random(1);
    const counts = range(30).map(() => {
      const fill = listDontCares(packed).map(({ choices }) => random.below(choices));
      const sequence = range(12).map(() => random.pick(['0', '1']));
      const [one, two] = [packed, apart].map(
        (own) => analyseSymbols(fillDesign(own, fill), sequence).executions,
      );
      for (const name of ['a', 'b', 'LOW', 'HIGH', 'NEXT']) expect(one[name]).toBe(two[name]);
      expect(one.R).toBeGreaterThanOrEqual(Math.max(two.L, two.H));
      return one.NEXT;
    });
    expect(Math.max(...counts)).toBeGreaterThan(2);
  });

  it('get extra paths for the bits that a sequence leaves untested', () => {
    const { sequence, added, untestable } = extendSequence(packed, ['0', '0']);
    expect(added.map(({ name }) => name)).toContain('b');
    expect(untestable).toContainEqual({ name: 'b, bits 2:0', reason: 'never has O while it has C' });
    const symbols = new Symbols(packed, transitionsTaken(packed.controller, sequence));
    const top = sliceDesign(packed).slicesOf[packed.elements.findIndex(({ name }) => name === 'R')].at(-1);
    expect(symbols.sliceExecutions([top])[0]).toBeGreaterThan(0);
  });

  it('let a loop counter that shares a register run its loop, and bring EFRT near the coverage', async () => {
    const subject = await loadDesign(example('studies/packed.c'));
    const { sequence } = coveringSequence(subject.controller, { n: 2, k: 4 });
    const { executions, testableRatio } = analyseSymbols(subject, sequence);
    for (const name of ['LSHR1', 'ADD1', 'ULT1', 'R4']) expect(executions[name]).toBeGreaterThan(0);
    expect(testableRatio).toBeGreaterThan(90);
    const { efrt, refinedEfrt, stuckAt } = await evaluate(subject, sequence);
    expect(Math.abs(efrt - stuckAt.coverage)).toBeLessThan(8);
    expect(Math.abs(refinedEfrt - stuckAt.coverage)).toBeLessThan(8);
  });
});
