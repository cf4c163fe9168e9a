import { sourcesOf } from '../../rtl/design/wiring.ts';
import { range } from '../../support/collections.ts';
import { type Block, type Cdfg, type Operation, phisOf, statesOf, takesCycles } from '../cdfg/cdfg.ts';
import { carriedBy, tasksOf } from './dependences.ts';
import { postpone } from './list.ts';
import {
  chosenScheduler,
  obeysUnitLimits,
  type Schedule,
  type SchedulerOptions,
  scheduleTasks,
} from './schedulers.ts';
import { type ByUnitKind, successorsOf, type Task } from './tasks.ts';

/** Few, well-used units are the easiest to test. Bitwise logic is cheaper to repeat than to share. */
const DEFAULT_UNITS: ByUnitKind = { alu: 2, mul: 1, div: 1, shift: 1 };

export interface BlockSchedule extends Schedule {
  /** In step with `tasks` and `starts`. */
  readonly operations: readonly Operation[];
  readonly tasks: readonly Task[];
}

export const EMPTY_BLOCK: BlockSchedule = {
  operations: [],
  tasks: [],
  starts: [],
  latency: 0,
  optimal: true,
};

/** Schedules each basic block on its own. Blocks never run at once, so they all share the units. */
export async function scheduleBlocks(cdfg: Cdfg, options: SchedulerOptions): Promise<BlockSchedule[]> {
  const scheduler = chosenScheduler(options);
  const units = { ...DEFAULT_UNITS, ...options.units };
  const schedules: BlockSchedule[] = [];
  for (const [number, block] of cdfg.blocks.entries()) {
    const operations = block.operations.filter(takesCycles);
    const tasks = tasksOf(operations, carriedBy(cdfg, number), options.cycles ?? {});
    const schedule = await scheduleTasks(tasks, { ...options, scheduler, units });
    const movable = obeysUnitLimits(scheduler) ? updatesOf(cdfg, block, operations, tasks) : [];
    schedules.push({
      ...schedule,
      starts: postpone(tasks, schedule.starts, units, movable),
      operations,
      tasks,
    });
  }
  return schedules;
}

/** The tasks that only give a phi its next value. Done late, they can overwrite the phi's register. */
function updatesOf(
  cdfg: Cdfg,
  block: Block,
  operations: readonly Operation[],
  tasks: readonly Task[],
): number[] {
  const phis =
    block.successors.length === 0
      ? statesOf(cdfg)
      : block.successors.flatMap((next) => phisOf(cdfg.blocks[next]));
  const feeding = new Set(sourcesOf(phis.flatMap(({ inputs }) => inputs.flat())));
  const successors = successorsOf(tasks);
  return range(tasks.length).filter(
    (task) => feeding.has(operations[task].id) && successors[task].length === 0,
  );
}

/** The first cycle of each block on the longest way to it, with each loop's body counted once. */
export function blockOffsets({ blocks }: Cdfg, schedules: readonly BlockSchedule[]): number[] {
  const offsets = blocks.map(() => 0);
  blocks.forEach(({ successors }, block) => {
    for (const next of successors.filter((successor) => successor > block)) {
      offsets[next] = Math.max(offsets[next], offsets[block] + schedules[block].latency);
    }
  });
  return offsets;
}
