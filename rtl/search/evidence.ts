import { cached, range, sum } from '../../support/collections.ts';

// What the lanes of a trace say about a fault. A lane is a short run, and the test is `horizon` such runs long.

/** The rates of exposure that a change may give a fault, and how likely each is. A lost fault gets 0. */
const CHANGED_RATES = [
  [0, 0.3],
  [0.02, 0.1],
  [0.06, 0.12],
  [0.15, 0.12],
  [0.35, 0.12],
  [0.7, 0.12],
  [0.98, 0.12],
];
/** Added to the lanes that did and did not expose a fault, as no rate is known to be exactly 0 or 1. */
const PRIOR_LANES = 0.2;

/** Returns the chance that a test misses a fault that one lane exposes at some rate. */
export function missChance(rate: number, horizon: number): number {
  return (1 - rate) ** horizon;
}

export interface Evidence {
  /** The lanes that gave a fault's rate before the change, and those that it has now. */
  readonly before: number;
  readonly after: number;
  readonly horizon: number;
  /** The share of the faults whose rate a change is expected to alter. */
  readonly changed: number;
}

const tables = new Map<string, Float32Array>();

/**
 * Returns how much more likely a change has made the detection of a fault that b lanes exposed before it and k lanes after
 * it, at (after + 1) * b + k. It is the mean under Bayes's rule, moved so that a change without effect gains nothing on
 * average. A count that chance explains well thus counts for little, which keeps the noise of many faults out of a sum.
 */
export function gainTable(evidence: Evidence): Float32Array {
  return cached(tables, JSON.stringify(evidence), () =>
    Float32Array.from(range(evidence.before + 1).flatMap((exposed) => gainsOf(exposed, evidence))),
  );
}

function gainsOf(exposed: number, { before, after, horizon, changed }: Evidence): number[] {
  const rate = (exposed + PRIOR_LANES) / (before + 2 * PRIOR_LANES);
  const missed = missChance(exposed / before, horizon);
  const counts = range(after + 1);
  const gains = counts.map((count) => {
    const ways = CHANGED_RATES.map(([own, prior]) => changed * prior * binomial(after, count, own));
    const gained = sum(
      ways.map((way, index) => way * (missed - missChance(CHANGED_RATES[index][0], horizon))),
    );
    return gained / (sum(ways) + (1 - changed) * binomial(after, count, rate));
  });
  const bias = sum(counts.map((count) => gains[count] * binomial(after, count, rate)));
  return gains.map((gain) => gain - bias);
}

function binomial(trials: number, count: number, rate: number): number {
  const ways = range(count).reduce((product, index) => (product * (trials - index)) / (index + 1), 1);
  return ways * rate ** count * (1 - rate) ** (trials - count);
}
