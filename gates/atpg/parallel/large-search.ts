import type { Batch } from '../../../support/tasks/tasks.ts';
import { type FaultClasses, narrowed, classesOf } from '../classify.ts';
import type { Solution, Toolkit } from '../generate.ts';
import { mergeCubes } from '../merge.ts';
import { LEAST_WINDOW, TargetScheduler, type Campaign, type Grain, type TaskSchedule } from './scheduler.ts';
import type { AtpgTask, AtpgResult } from './messages.ts';
import { range } from '../../../support/collections.ts';
import { SpreadWork } from './spread-work.ts';

/** What one task settles, or makes tests for. */
const GRAINS = { settle: 100, tests: 16, 'compact tests': 4 };
/** One in this many faults is settled ahead of the rest, as its test may settle its neighbours. */
const SAMPLING = 8;
/** A fault that this many of 1,024 random tests detect waits until the others have their tests. */
const EASY_HITS = 8;

/**
 * Tasks that are out together may take the same faults into their tests, so each needs `faults` open ones; but the last
 * faults to be settled are hard, and seldom settle each other. Tasks that pack no faults differ much in length, so they
 * may pass the `most`, with one for each `spare` faults, for the workers that a slow one would keep idle.
 */
const WINDOWS = {
  settle: { faults: 5, most: 96, spare: 400 },
  tests: { faults: 100, most: 64, spare: 400 },
  'compact tests': { faults: 100, most: 64, spare: Infinity },
};

/** The client's side of test generation for a large circuit, where every long step is made of tasks. */
export class LargeSearch {
  readonly work: SpreadWork;
  private readonly kit: Toolkit;
  private readonly batch: Batch<AtpgTask, AtpgResult>;
  private solutions: readonly Solution[] = [];
  private hits: Int32Array = new Int32Array();

  constructor(kit: Toolkit, batch: Batch<AtpgTask, AtpgResult>) {
    this.kit = kit;
    this.batch = batch;
    this.work = new SpreadWork(kit, batch);
  }

  async classify(): Promise<FaultClasses> {
    const { grader } = this.kit;
    const faults = range(grader.sites.length);
    const tried = await this.work.tryAtRandom(new Int32Array(faults));
    this.hits = grader.sites.map((_, fault) => tried[2 * fault]);
    const ranking = narrowed(
      grader,
      { faults, hits: this.hits },
      faults.filter((fault) => tried[2 * fault + 1]),
    );
    const inSample = (_: number, index: number): boolean => index % SAMPLING === 0;
    const order = [
      ...ranking.hard.filter(inSample),
      ...ranking.hard.filter((fault, index) => !inSample(fault, index)),
    ];
    const table = this.tableFor({ goal: 'settle', faults: order, solutions: [], grain: GRAINS.settle });
    await table.run();
    this.solutions = table.solutions;
    return classesOf(grader, ranking, table);
  }

  async generate(
    goal: 'tests' | 'compact tests',
    { testable }: FaultClasses,
    grain: Grain = GRAINS[goal],
  ): Promise<{ rows: Uint8Array[]; schedule: TaskSchedule }> {
    const { hits } = this;
    const { order, solutions } = packedFirst(
      testable.filter((fault) => hits[fault] < EASY_HITS),
      this.solutions,
    );
    const hard = this.tableFor({ goal, grain, faults: order, solutions });
    const schedule = await hard.run();
    const waiting = new Int32Array(testable.filter((fault) => hits[fault] >= EASY_HITS));
    const firsts = await this.work.firstTests(hard.tests, waiting, 1);
    const easy = this.tableFor({
      goal,
      grain,
      solutions: [],
      faults: [...waiting.filter((_, place) => firsts[place] < 0)],
    });
    await easy.run();
    return { rows: [...hard.tests, ...easy.tests], schedule };
  }

  private tableFor(
    campaign: Pick<Campaign, 'faults' | 'solutions' | 'grain'> & { goal: keyof typeof WINDOWS },
  ): TargetScheduler {
    const { grader, random, journal, progress } = this.kit;
    const { faults, most, spare } = WINDOWS[campaign.goal];
    const window = (open: number): number =>
      Math.floor(Math.max(LEAST_WINDOW, Math.min(open / faults, Math.max(most, open / spare))));
    const sharesLast = campaign.goal === 'settle';
    return new TargetScheduler(
      this.batch,
      { ...campaign, window, sendsBits: true, sharesLast, seed: random.word(), journal, progress },
      grader.sites.length,
    );
  }
}

/**
 * The cubes that settled faults would cost much to find again, so they are merged as they are, and the first fault of
 * each group leads with the group's cube. The others come last, in case another test detects their leader.
 */
function packedFirst(
  faults: readonly number[],
  solved: readonly Solution[],
): { order: number[]; solutions: Solution[] } {
  const groups = mergeCubes(solved.map(({ row }) => row));
  const leaders = groups.map(({ members, cube }) => ({ fault: solved[members[0]].fault, row: cube }));
  const followers = groups.flatMap(({ members }) => members.slice(1).map((index) => solved[index]));
  const isSolved = new Set(solved.map(({ fault }) => fault));
  const faultsOf = (solutions: readonly Solution[]): number[] => solutions.map(({ fault }) => fault);
  return {
    order: [...faultsOf(leaders), ...faults.filter((fault) => !isSolved.has(fault)), ...faultsOf(followers)],
    solutions: [...leaders, ...followers],
  };
}
