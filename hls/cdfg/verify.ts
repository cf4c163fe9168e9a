import { arityOf } from '../../rtl/design/operators.ts';
import { bitOf, isConstantWire, sourceOf, type Wiring } from '../../rtl/design/wiring.ts';
import { type Block, type Cdfg, dominance, isComputation } from './cdfg.ts';

/** Throws if a graph breaks the rules of its type, which would be a defect in the pass that made it. */
export function verifyCdfg(cdfg: Cdfg): void {
  const dominates = dominance(cdfg);
  const places = new Map(
    cdfg.blocks.flatMap(({ operations }, block) =>
      operations.map(({ id, width }, index) => [id, { block, index, width }] as const),
    ),
  );
  const checkUse = (wiring: Wiring, block: number, index: number): void => {
    for (const bit of wiring.filter((wire) => !isConstantWire(wire))) {
      const place = places.get(sourceOf(bit));
      const before = place && (place.block === block ? place.index < index : dominates(place.block, block));
      if (!before || bitOf(bit) >= place.width) {
        throw new Error(`block ${block} reads %${sourceOf(bit)} wrongly`);
      }
    }
  };
  cdfg.blocks.forEach((block, number) => {
    checkEdges(cdfg.blocks, number);
    block.operations.forEach((operation, index) => {
      const isPhi = operation.operator === 'phi';
      const wanted = isComputation(operation)
        ? arityOf(operation.operator)
        : +isPhi * block.predecessors.length;
      if (operation.inputs.length !== wanted) {
        throw new Error(`%${operation.id} has the wrong number of inputs`);
      }
      operation.inputs.forEach((input, i) =>
        checkUse(input, isPhi ? block.predecessors[i] : number, isPhi ? Infinity : index),
      );
    });
    if (block.branch) checkUse([block.branch.condition], number, Infinity);
    if (block.successors.length === 0) {
      cdfg.outputs.forEach(({ wiring }) => checkUse(wiring, number, Infinity));
    }
  });
}

function checkEdges(blocks: readonly Block[], number: number): void {
  const { successors, predecessors, branch } = blocks[number];
  const mutual =
    successors.every((next) => blocks[next].predecessors.includes(number)) &&
    predecessors.every((previous) => blocks[previous].successors.includes(number));
  const split = branch ? successors.every((next) => blocks[next].predecessors.length === 1) : true;
  if (!mutual || !split || (successors.length === 2) !== Boolean(branch)) {
    throw new Error(`block ${number} has inconsistent edges`);
  }
}
