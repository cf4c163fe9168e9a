import type { MissionCoverage } from '../../gates/mission/verdict.ts';
import { countText, listText, percentText, plural, tally } from '../../support/text.ts';
import type { ModuleReport } from './module-report.ts';
import type { FlowReport } from './report.ts';
import type { SideEffects } from './side-effects.ts';

// Sentences that the terminal and the report page share.

// A page or a summary spells a term out where it first uses it.
export const PRPG_IN_FULL = 'PRPG (pseudo-random pattern generator)';
export const MISR_IN_FULL = 'MISR (multiple-input signature register)';
export const EFRT_IN_FULL = 'EFRT (estimated field random testability)';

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

export function targetText({ mission }: Pick<FlowReport, 'mission'>): string {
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

/** What the test does to the chip around it. */
export function sideEffectRows({ delay, toggleRate }: SideEffects): string[][] {
  const growth = percentText(Math.max(0, 100 * (delay.after / delay.before - 1)));
  const unit = delay.unit === 'ns' ? ' ns' : '';
  return [
    [
      'clock period',
      `about ${delay.before}${unit} without the test and ${delay.after}${unit} with it, ${growth} longer`,
    ],
    [
      'toggle rate',
      `${percentText(toggleRate.mean)} of the nets change in a cycle of the test, and at most ${percentText(toggleRate.peak)}`,
    ],
  ];
}

export function togglingText({ togglingOutputs }: SideEffects): string {
  const outputs = togglingOutputs.length > 1 ? 'The outputs' : 'The output';
  return `${outputs} ${listText(togglingOutputs)} will toggle during the test. To keep that from the chip, give --hold-outputs reset, or --hold PORT=VALUE.`;
}

/** What Kensa took a user's module to be, and what it made of that. */
export function foundRows(report: ModuleReport): string[][] {
  const { clock, reset, withoutReset, stateMachines, status, bypassed } = report;
  const added = 'added, as the module has none';
  const kind = `active ${reset.isActiveLow ? 'low' : 'high'}, ${reset.isAsync ? 'asynchronous' : 'synchronous'}`;
  const machines = stateMachines.map(
    ({ register, states, transitions }) =>
      `${register} (${plural(states, 'state')}, ${plural(transitions, 'transition')})`,
  );
  return [
    ['design', `${plural(report.gates, 'gate')}, with ${plural(report.flipFlops, 'flip-flop')}`],
    [
      'clock',
      `${clock.name}, ${clock.isFalling ? 'falling' : 'rising'} edge${clock.isAdded ? `; ${added}` : ''}`,
    ],
    ['reset', `${reset.name}, ${kind}${reset.isAdded ? `; ${added}` : ''}`],
    ...clockingRows(report),
    ...(withoutReset.length > 0 ? [['without reset', listText(withoutReset)]] : []),
    ['state machines', listText(machines) || 'none'],
    ['status signals', tally(status.map(({ treatment }) => treatment)) || 'none'],
    ...(bypassed.length > 0
      ? [
          [
            'bypassed, so untested',
            listText(bypassed.map(({ kind: part, name, detail }) => `${part} ${name} (${detail})`)),
          ],
        ]
      : []),
    ['written as', report.style === 'edited' ? 'your own text, with marked edits' : 'one flat module'],
    ['with test low', equivalenceText(report)],
    ['simulated', simulationText(report)],
    ['trusted', trustText(report)],
  ];
}

function clockingRows({ otherDomains, otherResets, crossings, clocking }: ModuleReport): string[][] {
  const rows: [string, readonly string[], string][] = [
    [
      'other clocks',
      otherDomains.map(({ name, isFalling }) => `${isFalling ? 'the falling edge of ' : ''}${name}`),
      'each has test logic of its own, and must run during the test',
    ],
    ['other resets', otherResets.map(({ name }) => name), 'the test gives them too'],
    ['clock gates', clocking.clockGates, 'held open during the test'],
    [
      'derived clocks',
      clocking.derivedClocks,
      'their flip-flops run at the rate of the clock input during the test',
    ],
    ['latches', clocking.latches, 'not tested'],
    ['synchronisers', clocking.synchronisers, 'marked ASYNC_REG, so left alone and not tested'],
    [
      'crossings',
      [...new Set(crossings.map(({ signal }) => signal))],
      'the paths from these are cut during the test, and not tested',
    ],
  ];
  return rows.flatMap(([title, names, note]) =>
    names.length > 0 ? [[title, `${listText(names)}; ${note}`]] : [],
  );
}

function simulationText({ simulation }: ModuleReport): string {
  const { simulator, selfTest, comparison, comparedCycles, reason } = simulation;
  const passes = [
    ...(selfTest === 'passed' ? ['the self-test passes'] : []),
    ...(comparison === 'passed' ? [`it equals the source in ${plural(comparedCycles, 'random cycle')}`] : []),
  ];
  if (passes.length === 0) return `nothing: ${reason}`;
  return `under ${simulator}, ${passes.join(', and ')}${reason ? `; ${reason}` : ''}`;
}

function trustText({ reader, simulation }: ModuleReport): string {
  const isChecked = simulation.comparison === 'passed';
  return `${reader} to read the source rightly, ${isChecked ? 'beyond what the simulation covers' : 'as no simulator has checked that'}`;
}

function equivalenceText({ equivalence: { bits, proven, simulated }, bypassed }: ModuleReport): string {
  const scope = bypassed.length > 0 ? ', up to the pins of what is bypassed' : '';
  const compared = `${countText(bits)} outputs and flip-flop pins`;
  if (proven === bits) return `equal to the source${scope}: all ${compared} proven by SAT`;
  return `equal to the source${scope}: of ${compared}, ${countText(proven)} proven by SAT, the rest in ${plural(simulated, 'random state')}`;
}

export function testLogicRow(
  testLogic: MissionCoverage & { readonly falsePass: readonly unknown[] },
): string[] {
  return [
    'BIST logic',
    `${coverageText(testLogic)} of the built-in self-test's own faults; ${plural(testLogic.falsePass.length, 'fault')} would pass a bad chip`,
  ];
}
