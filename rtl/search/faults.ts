import { circuitOf, type Circuit } from '../../gates/atpg/circuit.ts';
import { type Budget, redundantAmong } from '../../gates/mission/safe.ts';
import { sampleOf } from '../../gates/mission/verdict.ts';
import { nodeOfSite } from '../../gates/netlist/nodes.ts';
import type { Version } from '../../gates/simulate/patchable.ts';
import type { Estimate } from '../../gates/simulate/tracer.ts';
import type { Xag } from '../../gates/simulate/xag.ts';
import { range } from '../../support/collections.ts';
import { isTestOrigin } from '../selftest/plan.ts';
import type { SearchModel } from './model.ts';
import { worthOf } from './prices.ts';

/** The most faults that a search follows. Transition faults count less, and mostly fall with the stuck-at ones. */
const MOST = { stuckAt: 120_000, transitionShare: 1 / 6, leastTransition: 2000 };
const PROOF_BUDGET: Budget = { base: 2e7, perNode: 2e3, most: 1e8 };

/** The faults of a model's own gates that a search is after: first the stuck-at faults, then the transition faults. */
export class SearchFaults {
  readonly stuckAt: Int32Array;
  readonly transition: Int32Array;
  readonly count: number;
  /** For each model, the share of its faults that is followed. */
  readonly shares: Estimate;
  /** By fault: 0 if it lies on redundant logic, which synthesis removes, and else 1. */
  readonly counts: Uint8Array;
  private readonly model: SearchModel;
  private readonly wasTried: Uint8Array;
  private plain?: Circuit;

  constructor(model: SearchModel) {
    const [stuckAt, transition] = (['stuck-at', 'transition'] as const).map((own) =>
      model.circuit.faults(model.outputs, own, (origin) => !isTestOrigin(origin), model.shutBits),
    );
    this.model = model;
    this.stuckAt = sampleOf(stuckAt, MOST.stuckAt);
    const most = Math.max(MOST.leastTransition, Math.floor(MOST.transitionShare * this.stuckAt.length));
    this.transition = sampleOf(transition, most);
    this.count = this.stuckAt.length + this.transition.length;
    this.shares = {
      stuckAt: this.stuckAt.length / stuckAt.length || 1,
      transition: this.transition.length / transition.length || 1,
    };
    this.counts = new Uint8Array(this.count).fill(1);
    this.wasTried = new Uint8Array(this.count);
  }

  /** Returns the points of coverage that one fault is, in each model. */
  pointsOf(fault: number): Estimate {
    const isStuckAt = fault < this.stuckAt.length;
    const points = (100 * this.counts[fault]) / (isStuckAt ? this.stuckAt : this.transition).length;
    return { stuckAt: isStuckAt ? points : 0, transition: isStuckAt ? 0 : points };
  }

  /** Returns what each fault is worth. */
  worths(): Float32Array {
    return Float32Array.from(this.counts, (_, fault) => worthOf(this.pointsOf(fault)));
  }

  /** Returns the coverage, given the chance that each fault is missed. */
  coverage(missed: ArrayLike<number>): Estimate {
    const of = (first: number, end: number): number => {
      let total = 0;
      for (let fault = first; fault < end; fault++) total += this.counts[fault] * missed[fault];
      return 100 - (100 * total) / (end - first || 1);
    };
    return { stuckAt: of(0, this.stuckAt.length), transition: of(this.stuckAt.length, this.count) };
  }

  /** Returns the part of some faults' worth that is likely to be luck: where a list is a sample, its first fault stands for no others. */
  luckOf(some: readonly number[]): number {
    const first = (isStuckAt: boolean): Estimate => {
      const fault = some.find((own) => own < this.stuckAt.length === isStuckAt);
      return fault === undefined ? { stuckAt: 0, transition: 0 } : this.pointsOf(fault);
    };
    return worthOf({
      stuckAt: first(true).stuckAt * (1 - this.shares.stuckAt),
      transition: first(false).transition * (1 - this.shares.transition),
    });
  }

  originOf(fault: number): string {
    return this.model.circuit.origins[nodeOfSite(this.siteOf(fault))];
  }

  /** Returns a version's XAG, in which line n is fault n of this list. So its number there is 2n. */
  xagOf({ xag, sitesOf }: Version): Xag {
    const sites = new Int32Array(this.count);
    sites.set(sitesOf(this.stuckAt));
    sites.set(sitesOf(this.transition), this.stuckAt.length);
    return { ...xag, sites, literals: new Int32Array() };
  }

  /** Stops counting those of some faults that it can prove redundant. A fault gets at most one attempt. */
  async dropRedundant(isWanted: (fault: number) => boolean): Promise<void> {
    const fresh = range(this.count).filter((fault) => !this.wasTried[fault] && isWanted(fault));
    if (fresh.length === 0) return;
    this.plain ??= circuitOf(this.xagOf(this.model.plainVersion()));
    for (const fault of fresh) this.wasTried[fault] = 1;
    const numbers = fresh.map((fault) => 2 * fault);
    const { redundant, untried } = await redundantAmong(this.plain, numbers, PROOF_BUDGET);
    for (const number of redundant) this.counts[number / 2] = 0;
    for (const number of untried) this.wasTried[number / 2] = 0;
  }

  private siteOf(fault: number): number {
    return this.stuckAt[fault] ?? this.transition[fault - this.stuckAt.length];
  }
}
