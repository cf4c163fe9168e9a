import type { Counted, TestCoverage } from '../../gates/mission/coverage.ts';
import { countText, listText, percentText, plural, pointsText, tally } from '../../support/text.ts';
import type { Advice } from './advice.ts';
import type { Figures } from './figures.ts';
import type { ModuleReport } from './module-report.ts';
import type { FlowReport } from './report.ts';
import type { SideEffects } from './side-effects.ts';
import type { StageReports } from './stages.ts';

// Sentences that the terminal and the report page share.

// A page or a summary spells a term out where it first uses it.
export const PRPG_IN_FULL = 'PRPG (pseudo-random pattern generator)';
export const MISR_IN_FULL = 'MISR (multiple-input signature register)';

/** Says how often a faulty chip ends with the good signature, and how that was checked. */
export function aliasingText({ misrWidth, aliasing }: Pick<FlowReport, 'misrWidth' | 'aliasing'>): string {
  const chance = `1 faulty chip in ${countText(2 ** misrWidth)} may give the good signature`;
  if (!aliasing) return `${chance}; the faults that do are counted as missed`;
  return `${chance}; of ${plural(aliasing.checked, 'detected fault')} followed to the verdict, ${countText(aliasing.aliased)} did`;
}
export const EFRT_IN_FULL = 'EFRT (estimated field random testability)';

export function ofFaults({ detected, faults }: Counted): string {
  return `${countText(detected)} of ${countText(faults)}`;
}

export function intervalText({ low, high }: NonNullable<Counted['sample']>): string {
  return `${percentText(low)} to ${percentText(high)}`;
}

/** The counts behind a coverage, and the interval if they are of a sample. */
export function countsText(coverage: Counted): string {
  const { sample } = coverage;
  if (!sample) return ofFaults(coverage);
  return `${ofFaults(coverage)}, drawn from ${countText(sample.of)}; ${intervalText(sample)} at 95% confidence`;
}

export function coverageText(coverage: Counted): string {
  return `${percentText(coverage.coverage)} (${countsText(coverage)})`;
}

/** A coverage without its counts. That of a sample has its interval. */
export function figureText({ coverage, sample }: Pick<Counted, 'coverage' | 'sample'>): string {
  return percentText(coverage) + (sample ? ` (${intervalText(sample)})` : '');
}

export function apartText({ safe, boundary }: TestCoverage): string {
  return `${countText(safe)} proven safe and ${countText(boundary)} on the boundary`;
}

export function gainText({ gain, margin }: Advice): string {
  return pointsText(gain) + (margin ? ` ± ${pointsText(margin)}` : '');
}

/** The name of the measure that the search and its advice are after. */
export function pursuedText({ judgedBy }: Figures): string {
  return judgedBy.includes('mission') ? 'mission coverage' : 'test coverage';
}

export function headingText(report: Figures & { readonly name: string; readonly cycles: number }): string {
  const { name, testCoverage, mission, cycles } = report;
  return `${name}: ${figureText(testCoverage.stuckAt)} stuck-at test coverage, ${figureText(mission.stuckAt)} mission coverage, in ${plural(cycles, 'cycle')}`;
}

/** A sentence for each target that counts and is missed. */
export function targetTexts(figures: Figures): string[] {
  const { testCoverage, mission, judgedBy } = figures;
  const texts = {
    testCoverage: `The target of ${testCoverage.target}% test coverage is missed.`,
    mission: `The target of ${mission.target}% mission coverage is missed.${ceilingText(figures)}`,
  };
  return judgedBy.filter((measure) => !figures[measure].meetsTarget).map((measure) => texts[measure]);
}

function ceilingText({ testCoverage, mission }: Figures): string {
  const [inner, all] = [testCoverage, mission].map(({ stuckAt }) => stuckAt.faults - stuckAt.detected);
  if (inner === all) return '';
  return ` ${countText(all - inner)} of the ${plural(all, 'miss', 'misses')} are safe or lie on the boundary, such as the wires to the output ports.`;
}

/** The rows that every summary starts with. */
export function coverageRows({ testCoverage, mission }: Figures): string[][] {
  const { stuckAt, transition, multicycleTransition } = testCoverage;
  const withApart = (own: TestCoverage): string => `${coverageText(own)}; apart: ${apartText(own)}`;
  return [
    ['stuck-at', withApart(stuckAt)],
    ['transition', withApart(transition)],
    ...(multicycleTransition
      ? [['in multicycle units', `transition ${coverageText(multicycleTransition)}, counted apart`]]
      : []),
    ['mission stuck-at', coverageText(mission.stuckAt)],
    ['mission transition', coverageText(mission.transition)],
  ];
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
  return `The cells of ${sizes.join(', ')} are not tested: the logic test bypasses every RAM.`;
}

/** Returns what the logic test goes round, and no memory test covers. */
export function untestedParts({ bypassed, memoryTest }: ModuleReport): ModuleReport['bypassed'] {
  return bypassed.filter(({ name }) => !memoryTest?.memories.some((own) => own.name === name));
}

/** Advises the memory test, if the test bypasses a RAM that it could reach. */
export function memoryAdvice(report: FlowReport | ModuleReport): string[] {
  if (report.memoryTest) return [];
  const advice = 'give --memory-test march-c, or --memory-test transparent to keep the contents';
  if ('untestedRams' in report) {
    return report.untestedRams.some(({ isPort }) => !isPort) ? [`To test the RAMs too, ${advice}.`] : [];
  }
  const has = (wanted: string): boolean => report.bypassed.some(({ kind }) => kind === wanted);
  return [
    ...(has('RAM') ? [`To test the RAMs too, ${advice}.`] : []),
    ...(has('black box') ? ['If a black box is a RAM, --ram with --memory-test tests it.'] : []),
  ];
}

/** The rows on the memory test and on the slices, for those that a test has. */
export function stageRows({ memoryTest, slices }: StageReports): string[][] {
  const areaText = (area: number): string => plural(Math.round(area), 'NAND2');
  const memories = (memoryTest?.memories ?? []).map(({ name, kind, depth, width, coverage }) => {
    const figures = Object.entries(coverage).map(([faults, own]) => `${faults} ${percentText(own.coverage)}`);
    return [
      `${kind} ${name}`,
      `${countText(depth)} x ${plural(width, 'bit')}; faults found: ${figures.join(', ')}`,
    ];
  });
  return [
    ...(memoryTest
      ? [
          [
            'memory test',
            `${memoryTest.test}, in ${countText(memoryTest.cycles)} of the cycles, for ${areaText(memoryTest.area)}`,
          ],
        ]
      : []),
    ...memories,
    ...(slices
      ? [
          [
            'slices',
            `${slices.count} of at most ${plural(slices.longest, 'cycle')}, which keep ${plural(slices.keptBits, 'bit')} of state, for ${areaText(slices.area)}`,
          ],
          [
            'a round of slices',
            `stuck-at ${coverageText(slices.stuckAt)}, with the logic that keeps the state`,
          ],
        ]
      : []),
  ];
}

export function periodText(period: number, { delay }: SideEffects): string {
  return delay.unit === 'ns' ? `${period} ns` : `${period}`;
}

/** What the test does to the chip around it. */
export function sideEffectRows(effects: SideEffects): string[][] {
  const { delay, toggleRate } = effects;
  const growth = percentText(Math.max(0, 100 * (delay.after / delay.before - 1)));
  return [
    [
      'clock period',
      `about ${periodText(delay.before, effects)} without the test and ${periodText(delay.after, effects)} with it, ${growth} longer`,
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
  const { clock, reset, withoutReset, stateMachines, status, only } = report;
  const bypassed = untestedParts(report);
  const added = 'added, as the module has none';
  const kind = `active ${reset.isActiveLow ? 'low' : 'high'}, ${reset.isAsync ? 'asynchronous' : 'synchronous'}`;
  const machines = stateMachines.map(
    ({ register, states, transitions }) =>
      `${register} (${plural(states, 'state')}, ${plural(transitions, 'transition')})`,
  );
  return [
    ...(only ? [['tested', `only ${listText(only)}; every figure is of these, and the rest works on`]] : []),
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

/** A sample cannot show that there are none. */
export function falsePassText({ mission: { testLogic } }: Figures): string {
  const faults = plural(testLogic.falsePass.length, 'fault');
  if (!testLogic.sample) return `${faults} would pass a bad chip`;
  return `${countText(testLogic.falsePass.length)} of the sample would pass a bad chip, and the rest were not tried`;
}

export function testLogicRow(figures: Figures): string[] {
  return [
    'BIST logic',
    `${coverageText(figures.mission.testLogic)} of the built-in self-test's own faults; ${falsePassText(figures)}`,
  ];
}
