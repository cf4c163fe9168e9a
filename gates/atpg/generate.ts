import type { Progress } from '../../support/progress.ts';
import type { Random } from '../../support/random.ts';
import type { SatLibrary } from '../../support/sat.ts';
import { rowOf, X } from '../patterns/patterns.ts';
import { LANES } from '../simulate/machine.ts';
import { type Circuit, dominatingSites, siteLiteral } from './circuit.ts';
import { isError, isTrue } from './frame.ts';
import { bestLane, forEachLane, type Grader, hasLane, randomFills } from './grader.ts';
import { CubeTracer } from './justify.ts';
import { Miter } from './miter.ts';
import { type Outcome, Podem } from './podem.ts';

const RANDOM_BLOCKS = 8;
/** A fault that this many random tests detect is as easy as any. */
const EASY = 32;
const BACKTRACKS = 8;
/** A formula is started anew when it has grown to this many times its size for the first fault. */
const FORMULA_GROWTH = 4;
const SECONDARY_BACKTRACKS = 3;
export const DEFAULT_CONFLICTS = 1_000_000;
/** A test is closed when this much work for each node of the circuit has added no fault to it. */
const FRUITLESS_WORK = 20;
const MOST_FRUITLESS_WORK = 300_000;

export interface Tools {
  readonly sat: SatLibrary;
  readonly random: Random;
  /** The most conflicts of the SAT solver for one fault. */
  readonly conflicts: number;
  readonly progress?: Progress;
}

export interface Toolkit extends Tools {
  readonly grader: Grader;
}

export interface Classes {
  /** Hardest first. */
  readonly testable: readonly number[];
  readonly untestable: readonly number[];
  readonly aborted: readonly number[];
}

/** Finds tests: by structural search, then by SAT for what that leaves. */
export class Generator {
  private readonly kit: Toolkit;
  private readonly circuit: Circuit;
  private readonly podem: Podem;
  private readonly tracer: CubeTracer;
  /** What the solver found, so that no fault is solved twice. */
  private readonly solved = new Map<number, Uint8Array>();
  private readonly untestableSites = new Set<number>();
  private miter?: Miter;
  private firstWork = 0;

  constructor(kit: Toolkit) {
    this.kit = kit;
    this.circuit = kit.grader.circuit;
    this.podem = new Podem(this.circuit);
    this.tracer = new CubeTracer(this.circuit);
  }

  /** Settles for each fault whether it has a test. */
  classify(faults: readonly number[]): Classes {
    const { grader, random, progress } = this.kit;
    const hits = this.randomHits(faults);
    // From the outputs back, so that one proof can settle the faults that lie behind it.
    const hard = this.resistant(faults.filter((fault) => hits[fault] === 0)).sort(
      (a, b) => grader.sites[b] - grader.sites[a],
    );
    const outcomes = new Map<number, Outcome>();
    const isOpen = (fault: number): boolean => !outcomes.has(fault);
    let tests: Uint8Array[] = [];
    for (const [index, fault] of hard.entries()) {
      if (!isOpen(fault)) continue;
      progress?.('finding untestable faults', index / hard.length);
      outcomes.set(fault, this.settle(fault));
      if (outcomes.get(fault) === 'found') {
        tests.push(randomFills(grader.circuit, this.podem.frame.row(), random, 1).values);
      }
      if (tests.length < LANES / 4) continue;
      for (const other of grader.detect(tests, hard.filter(isOpen)).faults) outcomes.set(other, 'found');
      tests = [];
    }
    this.dropFormula();
    const ending = (outcome: Outcome): number[] =>
      faults.filter((fault) => (outcomes.get(fault) ?? 'found') === outcome);
    const effort = Float64Array.from(grader.sites, (site) => this.effortOf(site));
    const testable = ending('found').sort((a, b) => hits[a] - hits[b] || effort[b] - effort[a]);
    return { testable, untestable: ending('impossible'), aborted: ending('aborted') };
  }

  /** Tests for all the faults that can be solved, each starting from the first fault that is left. */
  generate(faults: readonly number[], compacts: boolean): Uint8Array[] {
    const { grader, random, progress } = this.kit;
    const tests: Uint8Array[] = [];
    const isDone = new Uint8Array(grader.sites.length);
    for (let left = faults; left.length > 0; left = left.filter((fault) => !isDone[fault])) {
      progress?.('generating tests', 1 - left.length / faults.length);
      isDone[left[0]] = 1;
      if (this.start(left[0]) !== 'found') continue;
      if (compacts && this.circuit.launchOffset) this.shareSecondVector(left);
      if (compacts) this.addSecondaries(left);
      const fills = randomFills(grader.circuit, this.podem.frame.row(), random);
      const detections = grader.detect(fills, left);
      const lane = bestLane(detections, () => 1);
      detections.faults.forEach((fault, entry) => (isDone[fault] ||= +hasLane(detections, entry, lane)));
      tests.push(rowOf(fills, lane).slice());
    }
    this.dropFormula();
    return tests;
  }

  /** The bits that a test of one fault needs. `dropFormula` must follow the last call. */
  cubeOf(fault: number): Uint8Array | undefined {
    return this.start(fault, true) === 'found' ? this.podem.frame.row() : undefined;
  }

  private settle(fault: number): Outcome {
    const site = this.kit.grader.sites[fault];
    const isBlocked = dominatingSites(this.circuit, site).some((other) => this.untestableSites.has(other));
    const outcome = isBlocked ? 'impossible' : this.start(fault, true);
    if (outcome === 'impossible') this.untestableSites.add(site);
    return outcome;
  }

  /** Leaves a cube for one fault in the search's frame. */
  private start(fault: number, mayBeUntestable = false): Outcome {
    const { podem } = this;
    const site = this.kit.grader.sites[fault];
    podem.frame.clear();
    if (!this.solved.has(fault)) {
      const outcome = podem.extend(site, BACKTRACKS, mayBeUntestable);
      if (outcome !== 'aborted') return outcome;
      const solvable = this.solve(fault);
      if (!solvable) return solvable === false ? 'impossible' : 'aborted';
    }
    podem.frame.restore(this.tracer.trace(this.solved.get(fault)!, [site]).kept);
    return 'found';
  }

  /** Neighbouring faults share a formula, and so the fault-free logic and what was learned of it. */
  private solve(fault: number): boolean | undefined {
    const { grader, sat, conflicts } = this.kit;
    const miter = (this.miter ??= new Miter(this.circuit, sat));
    miter.detectOnly(grader.sites[fault]);
    this.firstWork ||= miter.work;
    const solvable = miter.solve(conflicts);
    if (solvable) this.solved.set(fault, miter.solution(this.circuit.blank));
    if (miter.work > FORMULA_GROWTH * this.firstWork) this.dropFormula();
    return solvable;
  }

  dropFormula(): void {
    this.miter?.dispose();
    this.miter = undefined;
    this.firstWork = 0;
  }

  /**
   * Dynamic compaction. Each fault is first simulated on the cube as it is, X bits and all (Akiyama et al.),
   * and otherwise searched for among the tests that keep the cube's care bits.
   */
  private addSecondaries(faults: readonly number[]): void {
    const { podem } = this;
    const { sites } = this.kit.grader;
    const patience = Math.min(MOST_FRUITLESS_WORK, FRUITLESS_WORK * this.circuit.nodes);
    let lastFound = podem.work;
    for (let index = 1; index < faults.length && podem.work - lastFound < patience; index++) {
      if (podem.extend(sites[faults[index]], SECONDARY_BACKTRACKS) === 'found') lastFound = podem.work;
      if (index % LANES === 0 && !this.hasFreeBit()) break;
    }
  }

  /** The lines that the first fault's error runs along need only a launch to be tested too (Park and Kim). */
  private shareSecondVector(faults: readonly number[]): void {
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

  private hasFreeBit(): boolean {
    const row = this.podem.frame.row();
    return this.circuit.free.some((column) => row[column] === X);
  }

  private randomHits(faults: readonly number[]): Int32Array {
    const { grader, random } = this.kit;
    const hits = new Int32Array(grader.sites.length);
    for (let block = 0; block < RANDOM_BLOCKS; block++) {
      const detections = grader.detect(
        randomFills(grader.circuit, this.circuit.blank, random),
        faults.filter((fault) => hits[fault] < EASY),
      );
      // A fault that became easy in an early block ranks as easier.
      detections.faults.forEach((fault, entry) => forEachLane(detections, entry, () => hits[fault]++));
      for (const fault of detections.faults) {
        hits[fault] += hits[fault] >= EASY ? LANES * (RANDOM_BLOCKS - block) : 0;
      }
    }
    return hits;
  }

  /** Those that more random tests miss too. These go on while they are cheaper than a search. */
  private resistant(faults: number[]): number[] {
    const { grader, random } = this.kit;
    let left = faults;
    for (let before = Infinity; before - left.length >= RANDOM_BLOCKS;) {
      before = left.length;
      for (let block = 0; block < RANDOM_BLOCKS && left.length > 0; block++) {
        left = grader.undetected(randomFills(grader.circuit, this.circuit.blank, random), left);
      }
    }
    return left;
  }

  private effortOf(site: number): number {
    return site < 0
      ? Infinity
      : this.circuit.cost[siteLiteral(this.circuit, site)] + this.circuit.observe[site >> 3];
  }
}
