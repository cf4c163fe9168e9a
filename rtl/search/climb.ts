import { type Estimate, VARIANTS } from '../../gates/simulate/tracer.ts';
import { bestBy, range } from '../../support/collections.ts';
import type { Candidate, CandidateEstimator } from '../selftest/estimator.ts';

/** A point of transition coverage is worth this much of a point of stuck-at coverage. */
const TRANSITION_WORTH = 0.35;

export function worthOf({ stuckAt, transition }: Estimate): number {
  return stuckAt + TRANSITION_WORTH * transition;
}

/** A space of choices, each of which stands for a test. */
export interface Landscape<Choice> {
  candidateOf(choice: Choice): Candidate;
  /** What the hardware of a choice costs, in points of coverage. */
  priceOf(choice: Choice): number;
}

export interface Effort {
  /** The gate evaluations that a climb may spend. */
  readonly work: number;
  /** It also ends after this many rounds that together gain next to nothing, for each point that is left to gain. */
  readonly patience: number;
  /** The estimated stuck-at coverage of the datapath at which no further round of climbs is started. */
  readonly enough: number;
}

const NEXT_TO_NOTHING = 0.05;
/** Bounds on the points of stuck-at coverage that count as left to gain. */
const LEAST_HEADROOM = 0.5;
const MOST_HEADROOM = 4;

/** Hill climbing by estimated coverage, over as many neighbours in a round as one trace compares. */
export class Climber<Choice> {
  private readonly estimator: CandidateEstimator;
  private readonly landscape: Landscape<Choice>;

  constructor(estimator: CandidateEstimator, landscape: Landscape<Choice>) {
    this.estimator = estimator;
    this.landscape = landscape;
  }

  best(choices: readonly Choice[]): { choice: Choice; score: number; estimate: Estimate } {
    const estimates = this.estimator.estimate(choices.map((choice) => this.landscape.candidateOf(choice)));
    const scored = choices.map((choice, index) => {
      return {
        choice,
        score: worthOf(estimates[index]) - this.landscape.priceOf(choice),
        estimate: estimates[index],
      };
    });
    return bestBy(scored, ({ score }) => score);
  }

  climb(start: Choice, neighbour: (choice: Choice) => Choice, { work, patience }: Effort): Choice {
    const end = this.estimator.work + work;
    let current = this.best([start]);
    const history = [current.score];
    const isGaining = (): boolean => {
      const headroom = Math.min(MOST_HEADROOM, Math.max(LEAST_HEADROOM, 100 - current.estimate.stuckAt));
      return (
        current.score > (history.at(-1 - Math.round(patience * headroom)) ?? -Infinity) + NEXT_TO_NOTHING
      );
    };
    while (this.estimator.work < end && isGaining()) {
      const from = current.choice;
      const next = this.best(range(VARIANTS).map(() => neighbour(from)));
      if (next.score > current.score) current = next;
      history.push(current.score);
    }
    return current.choice;
  }
}
