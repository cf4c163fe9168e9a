import { sourceOf, type Wire, type Wiring } from '../../rtl/design/wiring.ts';
import { range } from '../../support/collections.ts';
import type { Position } from '../../support/diagnostics.ts';
import { type Cdfg, type Operation, phisOf, statesOf } from '../cdfg/cdfg.ts';
import type { BlockSchedule } from '../schedule/blocks.ts';

/** A phi or a state taking its value. The source may use results of the same step, straight from their units. */
export interface Copy {
  readonly phi: Operation;
  readonly source: Wiring;
}

/** One clock cycle of work; or, taking no cycle, a decision or the end. */
export interface Step {
  readonly kind: 'work' | 'decision' | 'finish';
  readonly block: number;
  /** The operations that are on a unit in this cycle. A load is so only in its first. */
  readonly running: Operation[];
  /** The operations and inputs whose values exist at the end of this cycle. */
  readonly finishing: Operation[];
  readonly copies: Copy[];
  /** For a decision, the step for a true condition comes first. */
  readonly next: number[];
  readonly branch?: { readonly condition: Wire; readonly at: Position };
}

/** The scheduled function as a graph of steps, in the order of the blocks. Step 0 samples the inputs. */
export function stepsOf(cdfg: Cdfg, schedules: readonly BlockSchedule[]): Step[] {
  const byBlock = cdfg.blocks.map((_, block) => stepsOfBlock(cdfg, block, schedules[block]));
  const firsts = [0];
  byBlock.forEach((steps, block) => firsts.push(firsts[block] + steps.length));
  byBlock.forEach((steps, block) => {
    steps.slice(0, -1).forEach((step, index) => step.next.push(firsts[block] + index + 1));
    steps[steps.length - 1].next.push(...cdfg.blocks[block].successors.map((successor) => firsts[successor]));
  });
  return byBlock.flat();
}

function stepsOfBlock(
  cdfg: Cdfg,
  block: number,
  { operations, tasks, starts, latency }: BlockSchedule,
): Step[] {
  const { successors, branch } = cdfg.blocks[block];
  const make = (kind: Step['kind']): Step => ({
    kind,
    block,
    running: [],
    finishing: [],
    copies: [],
    next: [],
  });
  const steps = range(latency).map(() => make('work'));
  operations.forEach((operation, task) => {
    const occupied = steps.slice(starts[task], starts[task] + tasks[task].cycles);
    for (const step of operation.memory ? occupied.slice(0, 1) : occupied) step.running.push(operation);
    occupied[occupied.length - 1].finishing.push(operation);
  });
  if (block === 0) {
    steps.unshift({
      ...make('work'),
      finishing: cdfg.blocks[0].operations.filter(({ operator }) => operator === 'input'),
    });
  }
  if (branch) return [...steps, { ...make('decision'), branch }];
  if (successors.length === 0) return [...steps, make('finish')];
  const target = cdfg.blocks[successors[0]];
  const copies = phisOf(target).map((phi) => ({
    phi,
    source: phi.inputs[target.predecessors.indexOf(block)],
  }));
  const states = target.successors.length === 0 ? statesOf(cdfg) : [];
  copies.push(...states.map((phi) => ({ phi, source: phi.inputs[1] })));
  return [...steps.slice(0, -1), { ...(steps.at(-1) ?? make('work')), copies }];
}

/** The wires that a step reads from registers. */
export function wiresRead(step: Step, cdfg: Cdfg): Wiring {
  if (step.kind === 'finish') return cdfg.outputs.flatMap(({ wiring }) => wiring);
  const fresh = new Set(step.finishing.map(({ id }) => id));
  const copied = step.copies.flatMap(({ source }) => source).filter((bit) => !fresh.has(sourceOf(bit)));
  return [
    ...step.running.flatMap(({ inputs }) => inputs.flat()),
    ...copied,
    ...(step.branch ? [step.branch.condition] : []),
  ];
}

export function valuesWritten({ finishing, copies }: Step): Operation[] {
  return [...finishing, ...copies.map(({ phi }) => phi)];
}
