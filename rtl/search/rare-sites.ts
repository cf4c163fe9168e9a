import { powerOnPatterns } from '../../gates/mission/verdict.ts';
import { rowOf } from '../../gates/patterns/patterns.ts';
import { simulate } from '../../gates/simulate/sequential.ts';
import { indexMap, range } from '../../support/collections.ts';
import type { Random } from '../../support/random.ts';
import { type CoreUnderTest, filled } from '../selftest/core-under-test.ts';
import { probeKey } from '../selftest/core.ts';
import { lowerCore, lowerSelfTest } from '../selftest/lower.ts';
import type { ControlPoint } from '../selftest/plan.ts';
import { SelfTest } from '../selftest/self-test.ts';
import { SALTS } from './moves.ts';
import type { Slack } from './slack.ts';
import type { Choice } from './trial.ts';

/** A condition is rare if it has one of its values in fewer than this share of the cycles. */
const RARE = 1 / 32;
const SIMULATED_CYCLES = 512;
/** The rarities of the new pulses. A condition that clears something does harm if it is true too often. */
const RARITIES = [1, 2, 2, 3];

/**
 * Returns a control point for each site of one bit that hardly ever has one of its values. Deep logic often needs several
 * such points before any gains, so the search cannot find them one by one. A site that the other new points bring to
 * life gets none.
 */
export function pointsOnRareSites(
  subject: CoreUnderTest,
  choice: Choice,
  slack: Slack,
  random: Random,
): ControlPoint[] {
  const taken = new Set(choice.plan.points.map(({ signal }) => signal));
  const sites = [...subject.sites.controllable].filter(
    ([signal, { width }]) => width === 1 && !taken.has(signal),
  );
  const points = sites.map(([signal, span]): ControlPoint => {
    const pulse = { rarity: random.pick(RARITIES), salt: random.below(SALTS), restsIn: 0 };
    const site = { signal, action: 'set', ...span } as const;
    return { ...site, pulse: { ...pulse, isRegistered: slack.isTight(site) || undefined } };
  });
  const rare = stillRare(subject, choice, points, []);
  return stillRare(subject, choice, rare, rare);
}

/** Simulates a test with some `added` points, and returns those of `points` whose sites are rare, each with the action that it needs. */
function stillRare(
  subject: CoreUnderTest,
  { plan, settings }: Choice,
  points: readonly ControlPoint[],
  added: readonly ControlPoint[],
): ControlPoint[] {
  const probes = points.map(({ signal, low }) => ({ signal, bit: low }));
  const selfTest = new SelfTest(filled(subject, settings), {
    ...plan,
    points: [...plan.points, ...added],
    probes,
  });
  const { netlist } = lowerCore(selfTest.core);
  const whole = lowerSelfTest(selfTest, netlist);
  const places = indexMap(selfTest.core.observed.map(probeKey));
  const outputs = Int32Array.from(
    probes,
    (probe) => whole.netOf[netlist.outputs[places.get(probeKey(probe))!]],
  );
  const cycles = Math.min(plan.cycles, SIMULATED_CYCLES);
  const values = simulate({ ...whole.netlist, outputs }, powerOnPatterns(whole, cycles));
  const rows = range(cycles)
    .slice(subject.flush.cycles)
    .map((cycle) => rowOf(values, cycle + 1));
  return points.flatMap((point, place): ControlPoint[] => {
    const share = rows.filter((row) => row[place] === 1).length / rows.length;
    return Math.min(share, 1 - share) < RARE ? [{ ...point, action: share < RARE ? 'set' : 'clear' }] : [];
  });
}
