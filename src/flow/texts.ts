import type { MissionCoverage } from '../../gates/mission/verdict.ts';
import { countText, percentText, plural } from '../../support/text.ts';
import type { FlowReport } from './report.ts';

// Sentences that the terminal and the report page share.

export function ofFaults({ detected, faults }: Pick<MissionCoverage, 'detected' | 'faults'>): string {
  return `${countText(detected)} of ${countText(faults)}`;
}

/** The counts behind a coverage, and the interval if they are of a sample. */
export function countsText(coverage: Pick<MissionCoverage, 'detected' | 'faults' | 'sample'>): string {
  const { sample } = coverage;
  if (!sample) return ofFaults(coverage);
  const interval = `${percentText(sample.low)} to ${percentText(sample.high)}`;
  return `${ofFaults(coverage)}, drawn from ${countText(sample.of)}; ${interval} at 95% confidence`;
}

export function coverageText(coverage: Omit<MissionCoverage, 'atPorts'>): string {
  return `${percentText(coverage.coverage)} (${countsText(coverage)})`;
}

export function targetText({ mission }: FlowReport): string {
  const { stuckAt, target, undetected } = mission;
  const wires = undetected.filter(
    ({ model, cause }) => model === 'stuck-at' && cause === 'output wire',
  ).length;
  const ceiling = percentText((100 * (stuckAt.faults - wires)) / stuckAt.faults);
  const missed = `The target of ${target}% is missed.`;
  if (wires === 0) return missed;
  return `${missed} ${countText(wires)} of the ${plural(stuckAt.faults - stuckAt.detected, 'miss', 'misses')} lie on the wires to the output ports, beyond any self-test, which leaves at most ${ceiling}.`;
}

export function sequenceText({ test }: FlowReport): string {
  const { romSteps, n, k, extraSequences, transitions } = test;
  const taken = `takes ${transitions.taken} of ${plural(transitions.all, 'transition')}`;
  if (romSteps === 0) return `a random walk that ${taken}`;
  const source = k ? `${n}-${k} covering, ${plural(extraSequences, 'extra path')}` : 'as given';
  return `${plural(romSteps, 'step')} in a ROM: ${source}; ${taken}`;
}

export function untestedRamsText({ untestedRams }: FlowReport): string {
  const sizes = untestedRams.map(
    ({ name, width, depth, isPort }) =>
      `${name} (${depth ? `${countText(depth)} x ` : ''}${plural(width, 'bit')}${isPort ? ', a port' : ''})`,
  );
  return `The cells of ${sizes.join(', ')} are not tested: the test bypasses every RAM.`;
}
