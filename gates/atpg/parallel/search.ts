import { range } from '../../../support/collections.ts';
import type { Warn } from '../../../support/diagnostics.ts';
import { type Spreading, withBatch } from '../../../support/tasks/tasks.ts';
import type { Program } from '../../simulate/program.ts';
import type { Circuit } from '../circuit.ts';
import { type Classes, classesOf, rankByRandomTests } from '../classify.ts';
import type { Toolkit } from '../generate.ts';
import { type Campaign, FaultTable, type Grain, type Schedule, WINDOW } from './fault-table.ts';
import { ATPG_TASKS, type AtpgContext, atpgRunner } from './task.ts';

/** Below this many random-resistant faults times nodes, each phase is one task: that gives the fewest tests. */
const WORTH_SPLITTING = 1e8;
const GRAINS = { settle: 200, tests: 64, 'compact tests': 16 };

export interface SearchOptions extends Spreading {
  /** The target faults of a task. `static` and `dynamic` follow measured time, so their tests do not repeat. */
  readonly grain?: Grain;
}

export interface Search {
  readonly classes: Classes;
  readonly rows: readonly Uint8Array[];
  /** Of the tasks that made the tests. */
  readonly schedule?: Schedule;
}

/** Settles every fault, and then makes tests unless `goal` is only that. */
export async function searchAll(
  kit: Toolkit,
  goal: Campaign['goal'],
  options: SearchOptions,
): Promise<Search> {
  const { grader, random, journal, progress } = kit;
  const ranking = rankByRandomTests(kit, range(grader.sites.length));
  const isSplit =
    options.grain !== undefined || ranking.hard.length * grader.circuit.nodes >= WORTH_SPLITTING;
  const local = atpgRunner({ ...kit, progress: isSplit ? undefined : progress });
  return withBatch(
    ATPG_TASKS,
    contextOf(kit),
    { ...options, local, worthwhile: isSplit ? Infinity : 1 },
    async (batch) => {
      if (options.redis && typeof options.grain !== 'string') {
        warnIfIdle(batch.slots, isSplit ? WINDOW : 1, options.warn);
      }
      const tableFor = (
        campaign: Pick<Campaign, 'goal' | 'faults' | 'solutions'>,
        grain: Grain = GRAINS[campaign.goal],
      ): FaultTable =>
        new FaultTable(
          batch,
          { ...campaign, grain: isSplit ? grain : Infinity, seed: random.word(), journal, progress },
          grader.sites.length,
        );
      const settled = tableFor({ goal: 'settle', faults: ranking.hard, solutions: [] });
      await settled.run();
      const classes = classesOf(grader, ranking, settled);
      if (goal === 'settle') return { classes, rows: [] };
      const made = tableFor({ goal, faults: classes.testable, solutions: settled.solutions }, options.grain);
      return { classes, rows: made.tests, schedule: await made.run() };
    },
  );
}

function warnIfIdle(slots: number, tasks: number, warn?: Warn): void {
  if (slots <= Math.max(tasks, WINDOW)) return;
  const remedy = 'Pass --grain dynamic to use them all.';
  warn?.({
    message: `so that the tests repeat, only ${tasks} of the ${slots} threads of the farm work`,
    remedy,
  });
}

function contextOf({ grader: { circuit, faults }, conflicts }: Toolkit): AtpgContext {
  const free = new Set(circuit.free);
  const ties = range(circuit.width).flatMap((column) =>
    free.has(column) ? [] : [[column, circuit.blank[column]] as const],
  );
  return { program: programOf(circuit), ties, faults, conflicts };
}

function programOf({
  nodes,
  inputs,
  flipFlops,
  outputs,
  operands,
  isXor,
  literals,
  sites,
  launchOffset,
}: Circuit): Program {
  return { nodes, inputs, flipFlops, outputs, operands, isXor, literals, sites, launchOffset };
}
