import { isConstantWire, sourceOf, wire, type Wiring } from '../../rtl/design/wiring.ts';
import { maximum, unique } from '../../support/collections.ts';
import type { Cdfg, Operation } from '../cdfg/cdfg.ts';
import { type BindingProblem, registerSort } from './binding.ts';

/**
 * The function with a last step that copies the outputs that lie inside arrays; undefined if there are none.
 * Such an output shows one entry and nothing else. As a value of its own, it can share its register with
 * others, and show them too.
 */
export function withOutputCopies({ cdfg, stored, webs, webOf }: BindingProblem): Cdfg | undefined {
  const exit = cdfg.blocks.findIndex(({ successors }) => successors.length === 0);
  const inArray = (bit: number): boolean =>
    !isConstantWire(bit) && registerSort(webs[webOf.get(sourceOf(bit))!]).startsWith('array');
  const phis: Operation[] = [];
  const firstId = 1 + maximum(cdfg.blocks.flatMap(({ operations }) => operations.map(({ id }) => id)));
  const outputs = cdfg.outputs.map((port) => {
    const bits: Wiring = unique(port.wiring.filter(inArray));
    if (bits.length === 0) return port;
    const id = firstId + phis.length;
    const { at } = stored.get(sourceOf(bits[0]))!.operation;
    phis.push({ id, operator: 'phi', width: bits.length, inputs: [bits], at, variable: port.name });
    return {
      ...port,
      wiring: port.wiring.map((bit) => (bits.includes(bit) ? wire(id, bits.indexOf(bit)) : bit)),
    };
  });
  if (phis.length === 0) return undefined;
  const blocks = cdfg.blocks.with(exit, { ...cdfg.blocks[exit], successors: [cdfg.blocks.length] });
  return {
    ...cdfg,
    outputs,
    blocks: [...blocks, { operations: phis, predecessors: [exit], successors: [] }],
  };
}
