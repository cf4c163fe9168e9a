import { LANES } from '../../gates/simulate/machine.ts';
import { chunks } from '../../support/collections.ts';
import type { CoreUnderTest } from '../selftest/core-under-test.ts';
import type { Probe } from '../selftest/plan.ts';
import { LaneModel } from './lane-model.ts';
import { priceOf, PROBE } from './prices.ts';
import type { Choice } from './trial.ts';

/** Both are estimates. */
export interface PointWorth {
  /** The points of stuck-at coverage that are lost without it alone, by tracing the design's own gates. */
  readonly gain: number;
  /** In NAND2s. */
  readonly area: number;
}

/** Of each control point of a choice, and then of each group of its observation points. */
export function worthOfPoints(
  subject: CoreUnderTest,
  choice: Choice,
  groups: readonly (readonly Probe[])[],
): PointWorth[] {
  const { plan, settings } = choice;
  const model = new LaneModel(
    subject,
    settings,
    { sites: plan.points, dontCares: [], probes: plan.probes },
    plan.cycles,
  );
  const without = [
    ...plan.points.map((point) => ({ ...plan, points: plan.points.filter((other) => other !== point) })),
    ...groups.map((group) => ({ ...plan, probes: plan.probes.filter((probe) => !group.includes(probe)) })),
  ];
  return chunks(without, LANES - 1).flatMap((plans) => {
    const choices = plans.map((own) => ({ settings, plan: own }));
    const [whole, ...others] = model.estimate([choice, ...choices], ({ plan: own }) =>
      plan.probes.filter((probe) => !own.probes.includes(probe)),
    );
    return choices.map((own, index) => ({
      gain: whole.stuckAt - others[index].stuckAt,
      area:
        priceOf(choice, settings) -
        priceOf(own, settings) +
        PROBE * (plan.probes.length - own.plan.probes.length),
    }));
  });
}
