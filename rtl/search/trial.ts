import { liveArea } from '../../gates/netlist/netlist.ts';
import type { Estimate } from '../../gates/simulate/tracer.ts';
import { range } from '../../support/collections.ts';
import { percent } from '../../support/statistics.ts';
import type { ControlWords } from '../design/design.ts';
import { probeKey } from '../selftest/core.ts';
import { type CoreUnderTest, filled } from '../selftest/core-under-test.ts';
import { lowerCore, lowerSelfTest } from '../selftest/lower.ts';
import { type Integration, isTestOrigin, type Probe, type SelfTestPlan } from '../selftest/plan.ts';
import { SelfTest } from '../selftest/self-test.ts';
import { type Misses, missesOf, type TrialOptions } from './misses.ts';

/** Everything that the search decides. */
export interface Choice {
  readonly plan: SelfTestPlan;
  readonly settings: ControlWords;
}

/** A choice, built and fault-simulated. It leaves out aliasing, and the second power-on state. */
export interface Trial extends Choice {
  /** Of the mission faults inside the boundary. */
  readonly coverage: Estimate;
  /** Of the whole module, in NAND2s. */
  readonly area: number;
  /** The number of bits that go to the compactor. */
  readonly responses: number;
  readonly watched: readonly Probe[];
  readonly misses: Readonly<Record<keyof Estimate, Misses>>;
}

/** The points of coverage that are missed inside the design, where a better test could gain them. */
export function headroomOf({ misses }: Trial): Estimate {
  const [stuckAt, transition] = [misses.stuckAt, misses.transition].map(
    ({ origins, faults }) => (100 * origins.filter((origin) => !isTestOrigin(origin)).length) / (faults || 1),
  );
  return { stuckAt, transition };
}

/** The stuck-at coverage at which a search stops: inside the boundary, and with it. Each may be 0. */
export interface Target {
  readonly inner: number;
  readonly mission: number;
}

/** Returns the coverage inside the boundary with which a trial meets a target. It is over 100 if none does. */
export function neededFor({ inner, mission }: Target, { misses }: Trial): number {
  const { faults, others } = misses.stuckAt;
  return Math.max(inner, (mission * (faults + others.faults) - 100 * others.detected) / (faults || 1));
}

/** Of the whole module, in NAND2s. */
export function areaOf(subject: CoreUnderTest, { plan, settings }: Choice, integration: Integration): number {
  const selfTest = new SelfTest(filled(subject, settings), plan, integration);
  return liveArea(lowerSelfTest(selfTest, lowerCore(selfTest.core).netlist).netlist);
}

/** `candidates` are watched, to tell what observing each would gain. */
export async function tryChoice(
  subject: CoreUnderTest,
  { plan, settings }: Choice,
  options: TrialOptions,
  candidates: readonly Probe[] = [],
): Promise<Trial> {
  const selfTest = new SelfTest(filled(subject, settings), plan);
  const core = lowerCore(selfTest.core, false, candidates);
  const whole = lowerSelfTest(selfTest, core.netlist);
  const observed = new Set(plan.probes.map(probeKey));
  const kept = range(candidates.length).filter(
    (index) => core.watched[index] !== undefined && !observed.has(probeKey(candidates[index])),
  );
  const watched = kept.map((index) => whole.netOf[core.watched[index]!]);
  const [stuckAt, transition] = await missesOf(whole, plan.cycles, subject.flush.cycles, watched, options);
  const coverageOf = ({ faults, origins }: Misses): number => percent(faults - origins.length, faults);
  return {
    plan,
    settings,
    coverage: { stuckAt: coverageOf(stuckAt), transition: coverageOf(transition) },
    area: liveArea(whole.netlist),
    responses: selfTest.core.observed.length,
    watched: kept.map((index) => candidates[index]),
    misses: { stuckAt, transition },
  };
}
