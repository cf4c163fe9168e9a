import { TRACE_TASKS } from '../../gates/simulate/tracer.ts';
import { Random } from '../../support/random.ts';
import { withBatch } from '../../support/tasks/batch.ts';
import type { Spreading } from '../../support/tasks/tasks.ts';
import type { CoreUnderTest } from '../selftest/core-under-test.ts';
import type { Probe } from '../selftest/plan.ts';
import { SearchFaults } from './faults.ts';
import { type Choice, SearchModel } from './model.ts';
import { priceOf, PROBE } from './prices.ts';
import { Sampler } from './sampler.ts';
import { threadsFor } from './test-search.ts';

/** The points get as many lanes each as fit into so many in all, from 1 to 32. */
const ALL_LANES = 1024;

/** Both are estimates. */
export interface PointWorth {
  /** The points of stuck-at coverage that are lost without it alone, by tracing the design's own gates. */
  readonly gain: number;
  /** In NAND2s. */
  readonly area: number;
}

/** Returns the worth of each control point of a choice, and then of each group of its observation points. */
export async function worthOfPoints(
  subject: CoreUnderTest,
  choice: Choice,
  groups: readonly (readonly Probe[])[],
  spreading: Spreading,
): Promise<PointWorth[]> {
  const { plan, settings } = choice;
  const without = [
    ...plan.points.map((point) => ({ ...plan, points: plan.points.filter((other) => other !== point) })),
    ...groups.map((group) => ({ ...plan, probes: plan.probes.filter((probe) => !group.includes(probe)) })),
  ].map((own) => ({ settings, plan: own }));
  if (without.length === 0) return [];
  const model = new SearchModel(subject, settings);
  const faults = new SearchFaults(model);
  const worths = Float32Array.from(faults.counts, (_, fault) => faults.pointsOf(fault).stuckAt);
  const lanes = [32, 16, 8, 4, 2].find((own) => own * without.length <= ALL_LANES) ?? 1;
  const gains = await withBatch(
    TRACE_TASKS,
    null,
    { ...spreading, worthwhile: threadsFor(model) },
    async (batch) => {
      const sampler = new Sampler(model, faults, batch, new Random(1));
      return sampler.gains(await sampler.survey(choice), worths, without, { lanes, changed: 0.2 });
    },
  );
  return without.map((own, index) => ({
    gain: Math.max(0, -gains[index].total),
    area:
      priceOf(choice, settings) -
      priceOf(own, settings) +
      PROBE * (plan.probes.length - own.plan.probes.length),
  }));
}
