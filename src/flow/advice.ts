import { coverageOf, grade } from '../../gates/simulate/grade.ts';
import { dataInputs } from '../../rtl/design/design.ts';
import { type Element, operatorsOf } from '../../rtl/design/elements.ts';
import { isComparison, isShift } from '../../rtl/design/operators.ts';
import { chooseProbes } from '../../rtl/search/observe.ts';
import type { Measurement } from '../../rtl/selftest/measure.ts';
import { selfTestOf, type SelfTestPlan } from '../../rtl/selftest/plan.ts';
import { appliedPatterns } from '../../rtl/selftest/stimulus.ts';
import { groupBy } from '../../support/collections.ts';
import { percent } from '../../support/statistics.ts';
import { plural } from '../../support/text.ts';
import { DEFAULT_TEST_CYCLES, type FlowOptions, MAX_TEST_CYCLES, parseWeights } from './options.ts';
import type { FaultEntry } from './report.ts';

/** A change, as a flag or as C lines, and the points of stuck-at coverage that it gains. */
export interface Advice {
  readonly flag?: string;
  readonly lines?: readonly string[];
  readonly gain: number;
  /** `measured` is with the rest of this test kept as it is. */
  readonly basis: 'measured' | 'estimated' | 'at most';
  readonly reason: string;
}

const LEAST_GAIN = 0.05;
const MOST_ADVICE = 5;
const LONGER = 4;
const PROBES = 4;
/** Observation points are looked for at this many bits of the weakest elements. */
const PROBE_CANDIDATES = 45;
const TRIED_WEIGHTS = 'even/low/even/high';
/** The gates times cycles above which further simulations would hold the report up. */
const MAX_TRIAL_SIZE = 20e6;
const LINES_NAMED = 3;

/** The few changes that would gain most. `missed` has the undetected stuck-at faults. */
export function adviceFor(
  measurement: Measurement,
  missed: readonly FaultEntry[],
  options: FlowOptions,
): Advice[] {
  const { circuit, patterns, stuckAt } = measurement;
  const pointsOf = (faults: readonly unknown[]): number => percent(faults.length, stuckAt.faults.length);
  const byElement = groupBy(missed, ({ element }) => element);
  const weak = measurement.selfTest.design.elements
    .map((element) => ({ element, faults: byElement.get(element.name) ?? [] }))
    .filter(({ faults }) => pointsOf(faults) >= LEAST_GAIN)
    .sort((a, b) => b.faults.length - a.faults.length);
  const weakFaults = weak.flatMap(({ faults }) => faults);
  const affordable = circuit.types.length * patterns.count <= MAX_TRIAL_SIZE;
  const worthTrying = affordable && pointsOf(weakFaults) >= 3 * LEAST_GAIN;
  const advice = [
    ...(worthTrying
      ? [
          ...longerTest(measurement, options),
          ...weightedTest(measurement),
          ...observationPoints(measurement, weak),
        ]
      : []),
    ...search(options, pointsOf(weakFaults), weakFaults.length),
    ...resets(options, missed, pointsOf),
    ...weak.slice(0, 2).flatMap(({ element, faults }) => rewrite(element, faults, pointsOf(faults))),
  ];
  const isBound = ({ basis }: Advice): number => +(basis === 'at most');
  const worthwhile = advice.filter(({ gain }) => gain >= LEAST_GAIN);
  return worthwhile.sort((a, b) => isBound(a) - isBound(b) || b.gain - a.gain).slice(0, MOST_ADVICE);
}

function detectedBy({ selfTest, circuit }: Measurement, plan: SelfTestPlan, faults: Int32Array): number {
  return coverageOf(grade(circuit, appliedPatterns(selfTestOf(selfTest.design, plan)), { faults })).detected;
}

function longerTest(measurement: Measurement, { testCycles = DEFAULT_TEST_CYCLES }: FlowOptions): Advice[] {
  const { faults, firstDetection } = measurement.stuckAt;
  const cycles = Math.min(MAX_TEST_CYCLES, LONGER * testCycles);
  const more = detectedBy(
    measurement,
    { ...measurement.selfTest.plan, cycles },
    faults.filter((_, index) => firstDetection[index] < 0),
  );
  const reason = `Replayed for longer, this test detects ${plural(more, 'more fault')}.`;
  return [{ flag: `--test-cycles ${cycles}`, gain: percent(more, faults.length), basis: 'measured', reason }];
}

function weightedTest(measurement: Measurement): Advice[] {
  const { design, plan } = measurement.selfTest;
  const { faults } = measurement.stuckAt;
  if (plan.phases.length > 1 || dataInputs(design).length === 0) return [];
  const more =
    detectedBy(measurement, { ...plan, phases: parseWeights(TRIED_WEIGHTS, design) }, faults) -
    coverageOf(measurement.stuckAt).detected;
  const reason = `Phases of mostly 0 and mostly 1 detect ${plural(more, 'more fault')}, for about one gate an input bit.`;
  return [
    { flag: `--weights ${TRIED_WEIGHTS}`, gain: percent(more, faults.length), basis: 'measured', reason },
  ];
}

function observationPoints(
  { selfTest }: Measurement,
  weak: readonly { element: Element; faults: readonly FaultEntry[] }[],
): Advice[] {
  const { design, plan } = selfTest;
  const hiding = weak
    .filter(({ faults }) => faults.some(({ cause }) => cause === 'not seen'))
    .map(({ element }) => design.elements.indexOf(element));
  if (hiding.length === 0) return [];
  const { probes, gain } = chooseProbes(design, { plan, settings: design.settings }, PROBES, {
    elements: hiding,
    limit: PROBE_CANDIDATES,
  });
  const reason = `Faults in ${hiding
    .slice(0, 3)
    .map((index) => design.elements[index].name)
    .join(', ')} are excited, but their effect does not reach an output.`;
  return [{ flag: `--observe ${design.probes.length + probes.length}`, gain, basis: 'estimated', reason }];
}

function search({ effort = 'normal' }: FlowOptions, gain: number, faults: number): Advice[] {
  if (effort === 'high' || gain < 1) return [];
  const reason = `${plural(faults, 'missed fault')} lie in the datapath, where a ${effort === 'low' ? '' : 'longer '}search of the fill and the sequence can reach.`;
  return [{ flag: `--effort ${effort === 'low' ? 'normal' : 'high'}`, gain, basis: 'at most', reason }];
}

function resets(
  options: FlowOptions,
  missed: readonly FaultEntry[],
  pointsOf: (faults: readonly unknown[]) => number,
): Advice[] {
  const onReset = missed.filter(({ line }) => line.startsWith('rst->'));
  const wasSearched = options.resets === undefined && options.effort !== 'low';
  const reason = `${plural(onReset.length, 'missed fault')} on the reset line can only show if a reset cuts a call short.`;
  return wasSearched || options.resets
    ? []
    : [{ flag: '--resets 2', gain: pointsOf(onReset), basis: 'at most', reason }];
}

function rewrite(element: Element, faults: readonly FaultEntry[], gain: number): Advice[] {
  const { name, lines = [] } = element;
  const idle = faults.filter(({ cause }) => cause === 'not excited').length;
  const reason = `${name} has ${plural(faults.length, 'missed fault')}${idle > 0 ? `, ${idle} of them never excited` : ''}. ${hintFor(element, 2 * idle > faults.length)}`;
  return lines.length > 0 ? [{ lines: lines.slice(0, LINES_NAMED), gain, basis: 'at most', reason }] : [];
}

function hintFor(element: Element, mostlyIdle: boolean): string {
  const { inputs } = element;
  const [operator] = operatorsOf(element);
  if (operator === 'eq') {
    return `Random ${inputs[0].length}-bit values are seldom equal: compare fewer bits, or use < instead.`;
  }
  if (operator && (isShift(operator) || ['rom', 'read', 'write'].includes(operator))) {
    return 'Its index or shift count takes few values in the test: mask it to the range that is needed.';
  }
  if (operator?.match(/div|rem/)) {
    return 'Random operands give small quotients: narrow them, or divide in a loop.';
  }
  if (operator && isComparison(operator)) {
    return 'One bit shows little of a comparison: subtract, and make the difference an output.';
  }
  return mostlyIdle
    ? 'Some of its bits never change: use a narrower type.'
    : 'Some of its bits seldom reach an output: drop them sooner, or make the value an output.';
}
