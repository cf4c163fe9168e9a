import type { Operator } from '../../rtl/design/operators.ts';
import type { Wire, Wiring } from '../../rtl/design/wiring.ts';
import type { Position } from '../../support/diagnostics.ts';

/** An SSA operation. Wirings name operations by `id`. The only comparisons are `eq`, `ult` and `slt`. */
export interface Operation {
  readonly id: number;
  readonly operator: Operator | 'input' | 'phi';
  readonly width: number;
  /** Of a phi: one for each predecessor of its block. */
  readonly inputs: readonly Wiring[];
  readonly table?: readonly bigint[];
  readonly at: Position;
  /** The C variable that takes its result; for an `input`, the port. */
  readonly variable?: string;
}

/** The targets of a branch have no other predecessor, so every edge has a place for its phi copies. */
export interface Block {
  /** Phis come first. */
  readonly operations: readonly Operation[];
  readonly predecessors: readonly number[];
  /** None for the return; two for a branch, the one for a true condition first. */
  readonly successors: readonly number[];
  readonly branch?: { readonly condition: Wire; readonly at: Position };
}

export interface Port {
  readonly name: string;
  readonly width: number;
  readonly signed: boolean;
}

/** Block 0 is the entry. Blocks are in reverse postorder, so only the back edge of a loop points backwards. */
export interface Cdfg {
  readonly name: string;
  readonly inputs: readonly Port[];
  /** Their wirings are read at the one block that has no successor. */
  readonly outputs: readonly (Port & { readonly wiring: Wiring })[];
  readonly blocks: readonly Block[];
}

export type Computation = Operation & { readonly operator: Operator };

/** Whether an operation needs a unit. */
export function isComputation(operation: Operation): operation is Computation {
  return operation.operator !== 'phi' && operation.operator !== 'input';
}

export function phisOf({ operations }: Block): Operation[] {
  return operations.filter(({ operator }) => operator === 'phi');
}

export function operationsOf({ blocks }: Cdfg): Operation[] {
  return blocks.flatMap(({ operations }) => operations);
}

export function operationsById(cdfg: Cdfg): Map<number, Operation> {
  return new Map(operationsOf(cdfg).map((operation) => [operation.id, operation]));
}

/** Replaces every wiring that the graph reads. */
export function mapWirings(cdfg: Cdfg, map: (wiring: Wiring) => Wiring): Cdfg {
  const blocks = cdfg.blocks.map((block) => ({
    ...block,
    operations: block.operations.map((operation) => ({ ...operation, inputs: operation.inputs.map(map) })),
    branch: block.branch && { ...block.branch, condition: map([block.branch.condition])[0] },
  }));
  return { ...cdfg, blocks, outputs: cdfg.outputs.map((port) => ({ ...port, wiring: map(port.wiring) })) };
}

/** Says whether every path from the entry to `block` passes `dominator`. */
export function dominance({ blocks }: Cdfg): (dominator: number, block: number) => boolean {
  const parent = blocks.map(() => 0);
  const meet = (first: number, second: number): number => {
    let [a, b] = [first, second];
    while (a !== b) [a, b] = a > b ? [parent[a], b] : [a, parent[b]];
    return a;
  };
  // Structured code has only natural loops, so one pass that ignores back edges is exact.
  for (let block = 1; block < blocks.length; block++) {
    parent[block] = blocks[block].predecessors.filter((other) => other < block).reduce(meet);
  }
  return (dominator, block) => {
    let current = block;
    while (current > dominator) current = parent[current];
    return current === dominator;
  };
}
