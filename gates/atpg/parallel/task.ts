import { Random } from '../../../support/random.ts';
import { loadSat } from '../../../support/sat.ts';
import type { Runner, TaskKind } from '../../../support/tasks/tasks.ts';
import type { Program } from '../../simulate/program.ts';
import { circuitOf } from '../circuit.ts';
import { Generator, type Solution, type Toolkit } from '../generate.ts';
import { Grader } from '../grader.ts';

/** A fault is named by its index in `faults`. */
export interface AtpgContext {
  readonly program: Program;
  readonly ties: readonly (readonly [column: number, value: number])[];
  readonly faults: Int32Array;
  readonly conflicts: number;
}

export interface AtpgTask {
  /** Whether to find out which targets have a test, or to make tests: each for one fault, or for as many as fit. */
  readonly goal: 'settle' | 'tests' | 'compact tests';
  readonly seed: number;
  readonly targets: Int32Array;
  /** The other open faults, which the tests are simulated on. */
  readonly others: Int32Array;
  readonly solutions: readonly Solution[];
}

export interface AtpgResult {
  /** Each with the faults that it is the first of the task to detect. */
  readonly tests: readonly { readonly row: Uint8Array; readonly detects: Int32Array }[];
  readonly found: Int32Array;
  readonly impossible: Int32Array;
  readonly aborted: Int32Array;
  readonly solutions: readonly Solution[];
  readonly seconds: number;
}

export const ATPG_TASKS: TaskKind<AtpgContext, AtpgTask, AtpgResult> = {
  name: 'atpg',
  async open({ program, ties, faults, conflicts }) {
    return atpgRunner({
      grader: new Grader(circuitOf(program, new Map(ties)), faults),
      sat: await loadSat(),
      conflicts,
    });
  },
  schemas: async () => (await import('./task-schemas.ts')).ATPG_SCHEMAS,
};

export function atpgRunner(kit: Omit<Toolkit, 'random'>): Runner<AtpgTask, AtpgResult> {
  const random = new Random(0);
  const generator = new Generator({ ...kit, random });
  const none = new Int32Array();
  return ({ goal, seed, targets, others, solutions }) => {
    const began = performance.now();
    random.reseed(seed);
    generator.restart(solutions);
    const result =
      goal === 'settle'
        ? { ...generator.settle([...targets], [...others]), tests: [], solutions: generator.solutions() }
        : {
            tests: generator.generate([...targets], goal === 'compact tests', [...others]),
            found: none,
            impossible: none,
            aborted: none,
            solutions: [],
          };
    return { ...result, seconds: (performance.now() - began) / 1000 };
  };
}
