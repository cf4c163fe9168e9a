import { evaluate } from '../../rtl/design/operators.ts';
import { type Wiring, wiringReader } from '../../rtl/design/wiring.ts';
import { cached } from '../../support/collections.ts';
import { type Cdfg, isComputation, phisOf } from './cdfg.ts';

const MAX_BLOCKS_RUN = 10_000_000;

/** Runs a graph. Inputs and outputs are unsigned, in the order of the ports. */
export function interpretCdfg(cdfg: Cdfg, inputs: readonly bigint[]): bigint[] {
  const values: bigint[] = [];
  const readers = new Map<Wiring, ReturnType<typeof wiringReader>>();
  const read = (wiring: Wiring): bigint => cached(readers, wiring, () => wiringReader(wiring))(values);
  let current = 0;
  for (let steps = 0; steps < MAX_BLOCKS_RUN; steps++) {
    const { operations, successors, branch } = cdfg.blocks[current];
    for (const operation of operations) {
      const { id, operator, variable } = operation;
      if (operator === 'input') values[id] = inputs[cdfg.inputs.findIndex(({ name }) => name === variable)];
      if (isComputation(operation)) {
        values[id] = evaluate(operation.operator, operation, operation.inputs.map(read));
      }
    }
    if (successors.length === 0) return cdfg.outputs.map(({ wiring }) => read(wiring));
    const next = successors[branch && wiringReader([branch.condition])(values) === 0n ? 1 : 0];
    const edge = cdfg.blocks[next].predecessors.indexOf(current);
    const arriving = phisOf(cdfg.blocks[next]).map((phi) => ({ id: phi.id, value: read(phi.inputs[edge]) }));
    for (const { id, value } of arriving) values[id] = value;
    current = next;
  }
  throw new Error(`${cdfg.name} does not return`);
}
