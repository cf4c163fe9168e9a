import { type FaultModel, originOfFault } from '../../gates/faults/faults.ts';
import { MissionFaults } from '../../gates/mission/faults.ts';
import { sampleOf, powerOnRun, RESET_CYCLES } from '../../gates/mission/verdict.ts';
import { withLockstep, Passes, type Sightings } from '../../gates/simulate/lockstep-task.ts';
import { FAULTS_PER_PASS } from '../../gates/simulate/lockstep.ts';
import { compile } from '../../gates/simulate/xag.ts';
import { range, indexMap, maximum, sum } from '../../support/collections.ts';
import type { Spreading } from '../../support/tasks/tasks.ts';
import type { LoweredSelfTest } from '../selftest/lower.ts';
import type { RedundantFaults } from './redundant.ts';

/** Most faults show within this many cycles, and need no more. */
const SCREENING_CYCLES = 80;
/** A longer test is screened again at this share of its length. */
const SECOND_SCREENING = 1 / 8;
/** The nodes times faults of a trial, beyond which it samples. */
const MOST_WORK: Record<FaultModel, number> = { 'stuck-at': 100e6, transition: 25e6 };
const LEAST_SAMPLE: Record<FaultModel, number> = {
  'stuck-at': 16 * FAULTS_PER_PASS,
  transition: 4 * FAULTS_PER_PASS,
};
/** A trial costs about as much as this many passes over the whole test. */
const USUAL_PASSES = 6;
/** Below this many nodes, a trial is over before a farm has got its circuit. */
const LEAST_FARMED_NODES = 10_000;

/** The mission faults of one model inside the boundary, as far as they were simulated. */
export interface Misses {
  readonly faults: number;
  /** The faults that only mission coverage counts: those on the boundary, and the redundant ones. */
  readonly others: { readonly faults: number; readonly detected: number };
  /** The origin of each fault that never changes the signature. */
  readonly origins: readonly string[];
  /** For each watched bit, the misses that change it, as indices into `origins`. */
  readonly seenAt: readonly (readonly number[])[];
  readonly lastDetection: number;
  /** The share of the faults that was simulated: 1, unless they are a sample. */
  readonly share: number;
}

export interface TrialOptions extends Spreading {
  /** Given, the faults that these find do not count. */
  readonly redundant?: Record<FaultModel, RedundantFaults>;
}

/** Simulates the test, and returns its stuck-at and its transition misses. `watched` are nets. */
export function missesOf(
  whole: LoweredSelfTest,
  cycles: number,
  flushCycles: number,
  watched: readonly number[],
  { redundant, ...spreading }: TrialOptions,
): Promise<Misses[]> {
  const xag = compile(whole.netlist);
  const nodesOf = (nets: readonly number[]): Int32Array =>
    Int32Array.from(nets, (net) => xag.literals[net] >> 1);
  const context = { xag, observed: nodesOf(whole.misr), watched: nodesOf(watched) };
  const redis = xag.nodes < LEAST_FARMED_NODES ? undefined : spreading.redis;
  return withLockstep(context, USUAL_PASSES * cycles, { ...spreading, redis }, (passes) => {
    const finder = new MissFinder(whole, passes, cycles, flushCycles);
    const most = (model: FaultModel): number =>
      Math.max(LEAST_SAMPLE[model], Math.floor(MOST_WORK[model] / xag.nodes));
    return Promise.all(
      (['stuck-at', 'transition'] as const).map((model) =>
        finder.misses(model, most(model), redundant?.[model]),
      ),
    );
  });
}

class MissFinder {
  private readonly whole: LoweredSelfTest;
  private readonly faults: MissionFaults;
  private readonly passes: Passes;
  private readonly cycles: number;
  private readonly flushCycles: number;

  constructor(whole: LoweredSelfTest, passes: Passes, cycles: number, flushCycles: number) {
    this.whole = whole;
    this.faults = new MissionFaults(whole);
    this.passes = passes;
    this.cycles = cycles + 1;
    this.flushCycles = flushCycles;
  }

  async misses(model: FaultModel, most: number, redundant?: RedundantFaults): Promise<Misses> {
    const { whole, passes, flushCycles } = this;
    const { mission } = this.faults.list(model);
    const faults = sampleOf(mission, most);
    const sight = (list: Int32Array, cycles: number, watches = false): Promise<Sightings> =>
      passes.sight(powerOnRun(whole, cycles, model), list, RESET_CYCLES + flushCycles, watches);
    const early = await sight(faults, Math.min(this.cycles, flushCycles + SCREENING_CYCLES));
    const isInner = faults.map((fault) => +!this.faults.isBoundary(fault));
    const left = faults.filter((_, index) => early.first[index] < 0 && isInner[index]);
    const boundary = range(faults.length).filter(
      (index) => !isInner[index] && (early.first[index] >= 0 || !this.faults.isAtPort(faults[index])),
    );
    const longer = Math.floor(this.cycles * SECOND_SCREENING);
    const second = await sight(
      left,
      longer > 2 * SCREENING_CYCLES && left.length > FAULTS_PER_PASS ? longer : 0,
    );
    const unseen = left.filter((_, index) => second.first[index] < 0);
    const needless = (await redundant?.among(whole, this.faults, [...unseen])) ?? new Set();
    const open = unseen.filter((fault) => !needless.has(fault));
    const late = await sight(open, this.cycles, true);
    const missed = range(open.length).filter((index) => late.first[index] < 0);
    const places = indexMap(missed);
    return {
      faults: sum(isInner) - needless.size,
      others: {
        faults: boundary.length + needless.size,
        detected: boundary.filter((index) => early.first[index] >= 0).length,
      },
      origins: missed.map((index) => originOfFault(whole.netlist, open[index])),
      seenAt: late.watched.map((seen) => seen.map((index) => places.get(index)!)),
      lastDetection: maximum([early, second, late].map(({ first }) => maximum(first))) - RESET_CYCLES,
      share: faults.length / mission.length || 1,
    };
  }
}
