import { describe, expect, it } from 'vitest';
import { elementsOfKind } from '../../rtl/design/design.ts';
import { callDesign } from '../../rtl/design/calls.ts';
import { sequentialDepth } from '../../rtl/testability/depth.ts';
import { Fills } from '../../rtl/xfill/fills.ts';
import { loadDesign } from '../../src/inputs/designs.ts';
import { example } from '../helpers/tools.ts';

describe("Kodama and Hosokawa's example on two adders", () => {
  const text = 'int sum(int a, int b, int d, int e) { int c = a + b, f = d + e, g = c + f; return g; }';
  const bound = (binding) =>
    loadDesign({ file: 'sum.c', text }, { binding, units: { alu: 2 }, transforms: false });

  it('has depth 2 with the left-edge binding of their figure', async () => {
    const design = await bound('left-edge');
    expect(elementsOfKind(design, 'register').map(({ variables }) => variables.join(''))).toEqual([
      'acg',
      'bf',
      'd',
      'e',
    ]);
    expect(sequentialDepth(design)).toBe(2);
  });

  it('has depth 1 with depth binding, in as many registers', async () => {
    const design = await bound('depth');
    expect([sequentialDepth(design), elementsOfKind(design, 'register').length]).toEqual([1, 4]);
  });
});

describe('sharing', () => {
  it('puts the sums and comparisons of all branches on one adder', async () => {
    const design = await loadDesign(example('branchy.c'), { binding: 'left-edge', units: { alu: 1 } });
    expect(elementsOfKind(design, 'unit').map(({ operators }) => operators)).toEqual([['add', 'sub']]);
  });

  it('leaves no X that could load an unsettled multicycle result', async () => {
    const design = await loadDesign(example('diffeq.c'), { binding: 'left-edge', cycles: { mul: 3 } });
    const multiplier = design.elements.find(({ cycles }) => cycles === 3);
    const loads = elementsOfKind(design, 'register')
      .filter(({ variables }) => variables.includes('rise'))
      .map(({ control }) => control);
    expect([multiplier.name, loads.length]).toEqual(['MUL1', 1]);
    expect(new Fills(design).dontCares.filter(({ control }) => loads.includes(control))).toEqual([]);
    expect(callDesign(design, { x: 1n, y: 2n, u: 3n, dx: 4n, steps: 1n }).outputs).toEqual({
      y_end: 14n,
      u_end: 65479n,
    });
  });
});
