import { AREAS } from '../../gates/netlist/netlist.ts';
import type { Estimate } from '../../gates/simulate/tracer.ts';
import { cached, range, sum, unique } from '../../support/collections.ts';
import type { ControlWords } from '../design/design.ts';
import { type ControlPoint, isUnfed, type Pulse, type SelfTestPlan } from '../selftest/plan.ts';
import { GATES } from '../selftest/stimulus.ts';
import type { Choice } from './model.ts';

// Quick prices in NAND2s, for moves that are not built. What the search keeps is built, and priced by its gates.

/** A point of transition coverage is worth this much of a point of stuck-at coverage. */
const TRANSITION_WORTH = 0.25;
const { and: AND, xor: XOR } = AREAS;
export const PROBE = XOR;
export const FLIP_FLOP = AREAS.flipFlop;
/** A flip-flop of the test logic has a gate that clears it. */
const STAGE = FLIP_FLOP + AND;
/** A stage of the PRPG has a gate towards the design too, and one of the MISR a gate in the comparison. */
export const LFSR_STAGE = STAGE + AND;
const FILLED_VALUE = 2.5;
const PHASE_COUNTER = 26;
const GATE_BANK = 2 * AND * GATES;
/** The gate that lets a pattern into a mux that is there anyway. */
const PATTERN_BIT = 1.2;
const RESEED = 14;

/** For the phases of a plan: each sequence of weights that some input has, unless it is all even. */
const weightedColumns = new WeakMap<SelfTestPlan['phases'], string[]>();

/** Coverage beyond what is `enough` is worth nothing. */
export function worthOf({ stuckAt, transition }: Estimate, enough?: Estimate): number {
  return (
    Math.min(stuckAt, enough?.stuckAt ?? Infinity) +
    TRANSITION_WORTH * Math.min(transition, enough?.transition ?? Infinity)
  );
}

/** What the logic of a choice takes, beyond what every self-test has. `smallest` is the cheapest fill,
 * and `widths` has the width of each data input that may go without patterns. */
export function priceOf(
  { plan, settings }: Choice,
  smallest: ControlWords,
  widths: readonly number[] = [],
): number {
  const { points, resets, phases, replay } = plan;
  const weighted = cached(weightedColumns, phases, () =>
    unique(range(phases[0].length).map((port) => phases.map((own) => own[port]).join())).filter((column) =>
      /low|high/.test(column),
    ),
  );
  const pulses = [...points.map(({ pulse }) => pulse), ...(resets ? [resets] : [])];
  const usesPhases = weighted.length > 0 || pulses.some(({ restsIn }) => restsIn > 0) || !!replay?.realIn;
  const usesGates = weighted.length > 0 || points.some(isGated);
  const changes = settings.map((row, transition) =>
    row === smallest[transition]
      ? 0
      : row.filter((value, control) => value !== smallest[transition][control]).length,
  );
  return (
    sum(points.map(pointPrice)) +
    sum(pulses.map(pulsePrice)) +
    sum(weighted.map((column) => weightPrice(plan, column))) +
    PHASE_COUNTER * +usesPhases +
    GATE_BANK * +usesGates +
    FILLED_VALUE * sum(changes) +
    LFSR_STAGE * plan.generatorWidth +
    RESEED * plan.reseeds.length -
    PATTERN_BIT * sum(widths.filter((_, port) => isUnfed(phases, port)))
  );
}

function isGated({ action, width, bits }: ControlPoint): boolean {
  return width > 1 && !bits && action !== 'invert';
}

function pointPrice(point: ControlPoint): number {
  const { action, width, pulse, bits } = point;
  // Both halves of a jump map to NANDs, and its decoder has a row and a column for each bit.
  if (bits) return bits === 'all' ? width : 2 * width + 2 * AND * Math.sqrt(width);
  if (action !== 'invert') return AND * (width + (isGated(point) ? Math.min(width, GATES) : 0));
  return width * (XOR + (width > 1 && (pulse.rarity > 0 || pulse.restsIn > 0) ? AND : 0));
}

function pulsePrice({ rarity, restsIn, isRegistered }: Pulse): number {
  return AND * (Math.max(0, rarity - 1) + (restsIn > 0 ? 2 : 0)) + (isRegistered ? STAGE : 0);
}

function weightPrice({ generatorWidth }: SelfTestPlan, column: string): number {
  return AND * (GATES + generatorWidth + 1) * (column.includes('high') ? 2 : 1);
}
