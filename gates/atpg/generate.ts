import { type Journal, stepOf } from '../../support/journal.ts';
import type { Progress } from '../../support/progress.ts';
import type { Random } from '../../support/random.ts';
import { LANES } from '../simulate/machine.ts';
import { type Circuit, dominatingSites, siteLiteral } from './circuit.ts';
import { type SolverOptions, FaultSolver } from './fault-solver.ts';
import { isError, isTrue } from './frame.ts';
import { bestLane, faultsOfLane, type Grader, fillAtRandom, without } from './grader.ts';
import { CubeTracer } from './justify.ts';
import { type SearchOutcome, Podem } from './podem.ts';

/** Before SAT takes over. A long search is cheaper than SAT, but its cube has more care bits, so it only settles faults. */
const BACKTRACKS = { small: 8, large: 16, settling: 128 };
export const SECONDARY_BACKTRACKS = 3;
/** Where no fixed budget makes one fault's backtracks cost the next fault its turn. */
const PATIENT_BACKTRACKS = 10;
export const DEFAULT_CONFLICTS = 200_000;
/** A test is closed when this much work for each node of the circuit has added no fault to it. */
const FRUITLESS_WORK = 20;
const MOST_FRUITLESS_WORK = 300_000;

export interface Tools extends SolverOptions {
  readonly random: Random;
  readonly journal?: Journal;
  readonly progress?: Progress;
}

export interface Toolkit extends Tools {
  readonly grader: Grader;
}

export type Settled = Record<SearchOutcome, Iterable<number>>;

/** A test that the SAT solver found for a fault. */
export interface Solution {
  readonly fault: number;
  readonly row: Uint8Array;
}

/** A step that a checkpoint can stand in for. It has random numbers of its own, so that skipping it changes no others. */
export function checkpointed<Result>(
  { random, journal }: Pick<Tools, 'random' | 'journal'>,
  name: string,
  input: unknown,
  compute: () => Result,
): Result {
  const [own, next] = [random.word(), random.word()];
  random.reseed(own);
  const result = stepOf(journal, name, [own, input], compute);
  const goOn = (): void => random.reseed(next);
  if (result instanceof Promise) return result.finally(goOn) as Result;
  goOn();
  return result;
}

/** Finds tests: by structural search, then by SAT for what that leaves. */
export class Generator {
  private readonly kit: Toolkit;
  private readonly circuit: Circuit;
  readonly podem: Podem;
  private readonly tracer: CubeTracer;
  /** What the solver found, so that no fault is solved twice. */
  private readonly solved = new Map<number, Uint8Array>();
  private readonly untestableSites = new Set<number>();
  private readonly solver: FaultSolver;

  constructor(kit: Toolkit) {
    this.kit = kit;
    this.circuit = kit.grader.circuit;
    this.podem = new Podem(this.circuit);
    this.tracer = new CubeTracer(this.circuit);
    this.solver = new FaultSolver(this.circuit, kit);
  }

  get solverWork(): number {
    return this.solver.work;
  }

  /** Forgets every earlier fault but these, so that what follows does not depend on them. */
  restart(solutions: readonly Solution[]): void {
    this.solved.clear();
    this.untestableSites.clear();
    for (const { fault, row } of solutions) this.solved.set(fault, row);
  }

  tookSat(fault: number): boolean {
    return this.solved.has(fault);
  }

  solutions(): Solution[] {
    return [...this.solved].map(([fault, row]) => ({ fault, row }));
  }

  /** Finds out for each target whether it has a test. Any of the others that those tests detect count as found too. */
  settle(targets: readonly number[], others: readonly number[] = []): Record<SearchOutcome, Int32Array> {
    const { grader, random, progress } = this.kit;
    const isSettled = new Uint8Array(grader.sites.length);
    const settled = { found: [] as number[], impossible: [] as number[], aborted: [] as number[] };
    const settle = (fault: number, outcome: SearchOutcome): void => {
      isSettled[fault] = 1;
      settled[outcome].push(fault);
    };
    const all = new Int32Array(targets.concat(others));
    const tests: Uint8Array[] = [];
    const simulate = (): void =>
      grader
        .detect(tests.splice(0), without(all, isSettled), true)
        .faults.forEach((fault) => settle(fault, 'found'));
    for (const [index, fault] of targets.entries()) {
      if (isSettled[fault]) continue;
      progress?.('finding untestable faults', index / targets.length);
      const outcome = this.settleOne(fault);
      settle(fault, outcome);
      if (outcome === 'found') {
        tests.push(fillAtRandom(grader.circuit, this.podem.frame.row(), random));
      }
      if (tests.length === LANES / 4) simulate();
    }
    if (tests.length > 0 && others.length > 0) simulate();
    this.dropFormula();
    const { found, impossible, aborted } = settled;
    return {
      found: new Int32Array(found),
      impossible: new Int32Array(impossible),
      aborted: new Int32Array(aborted),
    };
  }

  /** Tests for all the targets that can be solved, each starting from the first that is left, and with what it newly detects. */
  generate(
    targets: readonly number[],
    compacts: boolean,
    others: readonly number[] = [],
  ): { row: Uint8Array; detects: Int32Array }[] {
    const { grader, random, progress } = this.kit;
    const tests: { row: Uint8Array; detects: Int32Array }[] = [];
    const isDone = new Uint8Array(grader.sites.length);
    let left: Int32Array = new Int32Array(targets.concat(others));
    for (const target of targets) {
      if (isDone[target]) continue;
      left = without(left, isDone);
      progress?.('generating tests', 1 - left.length / (targets.length + others.length));
      isDone[target] = 1;
      if (this.start(target) !== 'found') continue;
      if (compacts && this.circuit.launchOffset) this.shareSecondVector(left);
      if (compacts) this.addSecondaries(left);
      const detections = grader.detectFills(this.podem.frame.row(), random, left);
      const lane = bestLane(detections, () => 1);
      const detects = faultsOfLane(detections, lane);
      for (const fault of detects) isDone[fault] = 1;
      tests.push({ row: grader.lastTest(lane), detects });
    }
    this.dropFormula();
    return tests;
  }

  /** The bits that a test of one fault needs. `dropFormula` must follow the last call. */
  cubeOf(fault: number): Uint8Array | undefined {
    return this.start(fault, true) === 'found' ? this.podem.frame.row() : undefined;
  }

  /** Leaves a cube in the search's frame, if it finds one. */
  settleOne(fault: number): SearchOutcome {
    const site = this.kit.grader.sites[fault];
    const isBlocked = dominatingSites(this.circuit, site).some((other) => this.untestableSites.has(other));
    const outcome = isBlocked ? 'impossible' : this.start(fault, true);
    if (outcome === 'impossible') this.untestableSites.add(site);
    return outcome;
  }

  /** Leaves a cube for one fault in the search's frame. */
  start(fault: number, mayBeUntestable = false): SearchOutcome {
    const { podem } = this;
    const site = this.kit.grader.sites[fault];
    podem.frame.clear();
    if (!this.solved.has(fault)) {
      const backtracks = BACKTRACKS[this.kit.isLarge ? 'large' : mayBeUntestable ? 'settling' : 'small'];
      const outcome = podem.extend(site, backtracks, mayBeUntestable);
      if (outcome !== 'aborted') return outcome;
      const solution = this.solver.solve(site);
      if (typeof solution === 'string') return solution;
      this.solved.set(fault, solution);
    }
    podem.frame.restore(this.tracer.trace(this.solved.get(fault)!, [site]).kept);
    return 'found';
  }

  dropFormula(): void {
    this.solver.dropFormula();
  }

  /**
   * Dynamic compaction. Each fault is first simulated on the cube as it is, X bits and all (Akiyama et al.),
   * and otherwise searched for among the tests that keep the cube's care bits.
   */
  private addSecondaries(faults: Int32Array): void {
    const work = Math.min(MOST_FRUITLESS_WORK, FRUITLESS_WORK * this.circuit.nodes);
    this.podem.pack(faults.subarray(1), this.kit.grader.sites, PATIENT_BACKTRACKS, { work, renews: true });
  }

  /** The lines that the first fault's error runs along need only a launch to be tested too (Park and Kim). */
  private shareSecondVector(faults: Int32Array): void {
    const { frame } = this.podem;
    const { sites } = this.kit.grader;
    frame.inject(sites[faults[0]]);
    const onPath = faults.filter((fault) => {
      const literal = siteLiteral(this.circuit, sites[fault]);
      return isError(frame.values[literal >> 1]) && isTrue(frame.values, literal);
    });
    frame.revert();
    for (const fault of onPath) this.podem.extend(sites[fault], SECONDARY_BACKTRACKS);
  }
}
