import { range, sum } from '../../support/collections.ts';
import type { Progress } from '../../support/progress.ts';
import { percent } from '../../support/statistics.ts';
import { defaultJobs, runInThreads } from '../../support/threads.ts';
import { type FaultModel, listFaults } from '../faults/faults.ts';
import type { Netlist } from '../netlist/netlist.ts';
import { type Stimulus, testShape } from '../patterns/stimulus.ts';
import type { Verdicts } from './fault-table.ts';
import { type Targets, targetsOf, verdictsOfFaults } from './latches.ts';
import { compile, faultSite } from './program.ts';
import type { InitialState } from './sequential.ts';
import runGradeTasks, { type GradeTask } from './task.ts';

export interface GradeOptions {
  /** Default `stuck-at`. */
  readonly model?: FaultModel;
  /** Whether every flip-flop is set and observed in each test. */
  readonly scan?: boolean;
  /** Without scan: the state at power-on. Default `x`. */
  readonly init?: InitialState;
  /** Detections are counted up to this number. Default 1. */
  readonly detections?: number;
  /** Default: every fault of the model. */
  readonly faults?: Int32Array;
}

export interface Grading extends Verdicts {
  readonly model: FaultModel;
  readonly faults: Int32Array;
}

export interface Coverage {
  readonly faults: number;
  readonly detected: number;
  /** Not detected, but X at an output where the fault-free value is known. */
  readonly potential: number;
  /** Detected over all faults, from 0 to 100. */
  readonly coverage: number;
}

/** The faults times patterns that repay starting a thread, for sequential and for other tests. */
const SEQUENTIAL_WORK_PER_THREAD = 7e6;
const PARALLEL_WORK_PER_THREAD = 5e8;
/** Threads take turns with stretches of this many nodes, which keeps neighbours together and evens the load. */
const NODES_PER_STRETCH = 256;

function taskOf(netlist: Netlist, stimulus: Stimulus, options: GradeOptions): GradeTask & Targets {
  const {
    model = 'stuck-at',
    scan = false,
    init = 'x',
    detections = 1,
    faults = listFaults(netlist, model),
  } = options;
  const { sequential, frames, frameWidth } = testShape(netlist, scan, model);
  if ('values' in stimulus && stimulus.width !== frames * frameWidth) {
    throw new Error('the patterns do not fit the circuit');
  }
  const program = compile(netlist);
  const latches = sequential && model === 'stuck-at' && init === 'x' ? netlist.latches : undefined;
  return { program, ...targetsOf(program, faults, latches), stimulus, sequential, model, init, detections };
}

export function grade(netlist: Netlist, stimulus: Stimulus, options: GradeOptions = {}): Grading {
  const task = taskOf(netlist, stimulus, options);
  return gradingOf(task, runGradeTasks([task])[0]);
}

function gradingOf(task: GradeTask & Targets, verdicts: Verdicts): Grading {
  return {
    ...verdictsOfFaults(task, verdicts),
    model: task.model,
    faults: task.faults.subarray(0, task.plain),
  };
}

export interface Threading {
  /** The most threads. Default: one for each core. */
  readonly jobs?: number;
  readonly progress?: Progress;
}

/** The same as `grade` for each of the runs, on several threads where there is work enough. */
export async function gradeInThreads(
  netlist: Netlist,
  stimulus: Stimulus,
  runs: readonly GradeOptions[],
  threading: Threading,
): Promise<Grading[]> {
  const tasks = runs.map((options) => taskOf(netlist, stimulus, options));
  const worthwhile = tasks.map(
    ({ faults, sequential }) =>
      faults.length / (sequential ? SEQUENTIAL_WORK_PER_THREAD : PARALLEL_WORK_PER_THREAD),
  );
  const threads = Math.max(
    1,
    Math.min(threading.jobs ?? defaultJobs(), Math.floor(sum(worthwhile) * stimulus.count)),
  );
  const owners = tasks.map(({ program, faults }) =>
    faults.map(
      (fault) => Math.floor(Math.max(0, faultSite(program, fault) >> 3) / NODES_PER_STRETCH) % threads,
    ),
  );
  const shares = range(threads).map((thread) =>
    tasks.map((task, run) => ({
      ...task,
      faults: task.faults.filter((_, index) => owners[run][index] === thread),
      guesses: task.guesses?.filter((_, index) => owners[run][index] === thread),
    })),
  );
  const parts = await runInThreads('#grade-task', shares, (share) =>
    runGradeTasks(share, threading.progress),
  );
  return tasks.map((task, run) => {
    const gathered = (field: keyof Verdicts): Int32Array => {
      const next = new Int32Array(threads);
      return owners[run].map((thread) => parts[thread][run][field][next[thread]++]);
    };
    return gradingOf(task, {
      firstDetection: gathered('firstDetection'),
      detections: gathered('detections'),
      potential: new Uint8Array(gathered('potential')),
    });
  });
}

export function coverageOf({ firstDetection, potential }: Verdicts): Coverage {
  const faults = firstDetection.length;
  const detected = firstDetection.filter((first) => first >= 0).length;
  const unsure = potential.filter((flag, index) => flag && firstDetection[index] < 0).length;
  return { faults, detected, potential: unsure, coverage: percent(detected, faults) };
}

/** The number of faults detected so far, after each pattern (from 0) that detects a new one. */
export function coverageCurve({ firstDetection }: Verdicts): { pattern: number; detected: number }[] {
  const firsts = firstDetection.filter((first) => first >= 0).sort();
  const curve: { pattern: number; detected: number }[] = [];
  firsts.forEach(
    (pattern, index) => pattern !== firsts[index + 1] && curve.push({ pattern, detected: index + 1 }),
  );
  return curve;
}
