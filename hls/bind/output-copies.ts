import { isConstantWire, sourceOf, sourcesOf, wire } from '../../rtl/design/wiring.ts';
import { maximum, unique } from '../../support/collections.ts';
import { type Operation, operationsOf, phisOf } from '../cdfg/cdfg.ts';
import { EMPTY_BLOCK } from '../schedule/blocks.ts';
import { type BindingProblem, bindingProblem, registerSort } from './binding.ts';

/** The problem itself, and with copies of the outputs that are tied to their register by a loop or an array. */
export function outputCopyVariants(problem: BindingProblem): BindingProblem[] {
  const { cdfg, webs, webOf } = problem;
  const headers = cdfg.blocks.filter(({ predecessors }, block) =>
    predecessors.some((other) => other >= block),
  );
  const carried = new Set(headers.flatMap(phisOf).map(({ id }) => webOf.get(id)));
  const isTied = (web: number): boolean => carried.has(web) || registerSort(webs[web]).startsWith('array');
  const tied = cdfg.outputs
    .filter(({ wiring }) => sourcesOf(wiring).some((id) => isTied(webOf.get(id)!)))
    .map(({ name }) => name);
  const choices = tied.length > 1 ? [tied, [tied[0]], [tied[1]]] : tied.map((name) => [name]);
  return [problem, ...choices.map((names) => withOutputCopies(problem, names))];
}

/**
 * The problem with a last step that copies the named outputs. Each copy is a short-lived value, which can
 * share its register with intermediate results and so make them visible.
 */
function withOutputCopies(problem: BindingProblem, names: readonly string[]): BindingProblem {
  const { cdfg, stored, schedules, limits } = problem;
  const exit = cdfg.blocks.findIndex(({ successors }) => successors.length === 0);
  const phis: Operation[] = [];
  const firstId = 1 + maximum(operationsOf(cdfg).map(({ id }) => id));
  const outputs = cdfg.outputs.map((port) => {
    if (!names.includes(port.name)) return port;
    const bits = unique(port.wiring.filter((bit) => !isConstantWire(bit)));
    const id = firstId + phis.length;
    const { at } = stored.get(sourceOf(bits[0]))!.operation;
    phis.push({ id, operator: 'phi', width: bits.length, inputs: [bits], at, variable: port.name });
    return {
      ...port,
      wiring: port.wiring.map((bit) => (isConstantWire(bit) ? bit : wire(id, bits.indexOf(bit)))),
    };
  });
  const last = { operations: phis, predecessors: [exit], successors: [] };
  const blocks = [
    ...cdfg.blocks.with(exit, { ...cdfg.blocks[exit], successors: [cdfg.blocks.length] }),
    last,
  ];
  return bindingProblem({ ...cdfg, outputs, blocks }, [...schedules, EMPTY_BLOCK], limits);
}
