import { LANES } from '../../gates/simulate/machine.ts';
import { bestBy, chunks, range } from '../../support/collections.ts';
import type { ControlPoint } from '../selftest/plan.ts';
import type { Choice } from './trial.ts';

/** Two points may each be needless only beside the other, so a pass removes no more than is seen to pay. */
const MOST_PASSES = 4;

/**
 * Removes the control points that do not pay. Each pass scores the loss of every point alone, and then of the worst
 * together.
 */
export function pruned(start: Choice, scores: (choices: readonly Choice[]) => number[]): Choice {
  let current = start;
  for (let pass = 0; pass < MOST_PASSES; pass++) {
    const from = current;
    const without = (points: readonly ControlPoint[]): Choice => {
      const gone = new Set(points);
      return {
        ...from,
        plan: { ...from.plan, points: from.plan.points.filter((point) => !gone.has(point)) },
      };
    };
    const gains = chunks(from.plan.points, LANES - 1).flatMap((points) => {
      const [before, ...after] = scores([from, ...points.map((point) => without([point]))]);
      return points.map((point, index) => ({ point, gain: after[index] - before }));
    });
    const needless = gains
      .filter(({ gain }) => gain > 0)
      .sort((a, b) => b.gain - a.gain)
      .map(({ point }) => point);
    if (needless.length === 0) break;
    const tries = Math.min(needless.length, LANES - 1);
    const choices = range(tries + 1).map((step) =>
      without(needless.slice(0, Math.round((step * needless.length) / tries))),
    );
    const results = scores(choices);
    current = choices[bestBy(range(choices.length), (index) => results[index])];
  }
  return current;
}
