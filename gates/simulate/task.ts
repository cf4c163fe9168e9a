import { range } from '../../support/collections.ts';
import type { Progress } from '../../support/progress.ts';
import type { FaultModel } from '../faults/faults.ts';
import { type Stimulus, stimulusRows } from '../patterns/stimulus.ts';
import type { Verdicts } from './fault-table.ts';
import { guessedDifferences } from './latches.ts';
import { ParallelSimulator } from './parallel.ts';
import type { Program } from './program.ts';
import { type InitialState, SequentialSimulator } from './sequential.ts';

/** Some faults to simulate. It is plain data, so that it can go to another thread. */
export interface GradeTask {
  readonly program: Program;
  readonly faults: Int32Array;
  readonly stimulus: Stimulus;
  readonly sequential: boolean;
  readonly model: FaultModel;
  readonly init: InitialState;
  readonly detections: number;
  /** For each fault of a sequence, the one difference that its machine starts with, or 0. */
  readonly guesses?: Int32Array;
}

export default function runGradeTasks(tasks: readonly GradeTask[], progress?: Progress): Verdicts[] {
  return tasks.map((task, index) =>
    runTask(task, (share) => progress?.('simulating faults', (index + share) / tasks.length)),
  );
}

function sequentialSimulator(task: GradeTask): SequentialSimulator {
  const { program, faults, guesses } = task;
  const simulator = new SequentialSimulator(program, faults, task);
  if (guesses) {
    const all = simulator.table.inNodeOrder(range(faults.length));
    simulator.restart(simulator.state.slice(), all, (index) => guessedDifferences(guesses[index]));
  }
  return simulator;
}

function runTask(task: GradeTask, report: (share: number) => void): Verdicts {
  const { program, faults, stimulus } = task;
  const simulator = task.sequential
    ? sequentialSimulator(task)
    : new ParallelSimulator(program, faults, task);
  for (let first = 0; first < stimulus.count && simulator.table.liveCount > 0;) {
    const end = Math.min(first + simulator.blockSize, stimulus.count);
    report(first / stimulus.count);
    simulator.apply(stimulusRows(stimulus, first, end));
    first = end;
  }
  return simulator.table.verdicts();
}
