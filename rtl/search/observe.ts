import type { Estimate } from '../../gates/simulate/tracer.ts';
import { maximum, range } from '../../support/collections.ts';
import type { Probe } from '../selftest/plan.ts';
import { worthOf } from './prices.ts';
import type { Trial } from './trial.ts';

export interface ProbeLimits {
  readonly count: number;
  /** The area that a point of coverage may cost, and the area of a probe, in NAND2s. */
  readonly price: number;
  readonly areaOf: (probe: Probe) => number;
  /** The stuck-at coverage that is enough. */
  readonly target: number;
}

/** Observation points for what a trial missed: each time the watched bit that shows most of what is left, for its area. */
export function chooseProbes(
  { watched, misses, coverage }: Trial,
  { count, price, areaOf, target }: ProbeLimits,
): Probe[] {
  const shown = { stuckAt: new Set<number>(), transition: new Set<number>() };
  const gainOf = (bit: number): Estimate => {
    const [stuckAt, transition] = (['stuckAt', 'transition'] as const).map((model) => {
      const { seenAt, share, faults } = misses[model];
      const count = seenAt[bit].filter((fault) => !shown[model].has(fault)).length;
      // A bit is chosen for the faults of the sample that it shows, so the first of them stands only for itself.
      return count === 0 ? 0 : (100 * (count - 1 + share)) / faults;
    });
    return { stuckAt, transition };
  };
  const chosen: Probe[] = [];
  const areas = watched.map(areaOf);
  const worths = range(watched.length).map((bit) => worthOf(gainOf(bit)) / areas[bit]);
  for (let reached = coverage.stuckAt; chosen.length < count && reached < target && watched.length > 0;) {
    // A bit's worth can only fall as others are chosen, so only the leader needs to be brought up to date.
    const bit = worths.indexOf(maximum(worths, -Infinity));
    const gain = gainOf(bit);
    if (worths[bit] <= 1 / price) break;
    if (worthOf(gain) / areas[bit] === worths[bit]) {
      chosen.push(watched[bit]);
      reached += gain.stuckAt;
      for (const model of ['stuckAt', 'transition'] as const) {
        misses[model].seenAt[bit].forEach((fault) => shown[model].add(fault));
      }
    }
    worths[bit] = worthOf(gainOf(bit)) / areas[bit];
  }
  return chosen;
}
