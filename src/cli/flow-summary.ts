import { countText, percentText, plural } from '../../support/text.ts';
import type { ModuleReport } from '../flow/module-report.ts';
import type { ElementCoverage, FlowReport } from '../flow/report.ts';
import {
  coverageText,
  foundRows,
  MISR_IN_FULL,
  sequenceText,
  sideEffectRows,
  testLogicRow,
} from '../flow/texts.ts';
import type { TopUp } from '../flow/top-up.ts';

// The rows of what `flow` prints.

const WEAKEST_SHOWN = 4;

function topUpRows(topUp: TopUp): string[][] {
  const { faults, detected, untestable, aborted, cycles } = topUp;
  return [
    [
      'top-up',
      `of ${plural(faults, 'fault')} left, ${countText(detected)} detected in ${plural(cycles, 'cycle')}, ${countText(untestable)} untestable, ${countText(aborted)} aborted`,
    ],
    [
      'test coverage',
      `${percentText(topUp.selfTestOfTestable)} of the testable faults; with the top-up ${percentText(topUp.togetherOfTestable)}`,
    ],
  ];
}

export function designRows(report: FlowReport): string[][] {
  const { mission, test, yosys, topUp } = report;
  const { testLogic, multicycleTransition } = mission;
  const both = ({ stuckAt, transition }: Record<'stuckAt' | 'transition', { coverage: number }>): string =>
    `stuck-at ${percentText(stuckAt.coverage)}, transition ${percentText(transition.coverage)}`;
  const rows = [
    ['stuck-at', coverageText(mission.stuckAt)],
    ['transition', coverageText(mission.transition)],
    multicycleTransition && [
      'in multicycle units',
      `transition ${coverageText(multicycleTransition)}, counted apart`,
    ],
    yosys?.mission && ['on Yosys', both(yosys.mission)],
    missedRow(report.elements.map(({ name, mission: { stuckAt } }) => ({ name, stuckAt }))),
    testLogicRow(testLogic),
    ['circuit under test', both(report) + (yosys ? `; on Yosys ${both(yosys)}` : '')],
    ...(topUp ? topUpRows(topUp) : []),
    [
      'signature',
      `${report.signature} in the ${MISR_IN_FULL}; it aliases ${plural(report.aliased.length, 'detected fault')}`,
    ],
    ['design', `${plural(report.gates, 'gate')}, ${plural(report.states, 'state')}`],
    areaRow(report),
    ...sideEffectRows(report),
    [
      'test points',
      `${plural(test.controlPoints.length, 'control point')}, ${plural(test.observe.length, 'observation point')}`,
    ],
    ['status sequence', sequenceText(report)],
    ['weights', test.weights],
  ];
  return rows.filter((row) => row !== undefined);
}

export function moduleRows(report: ModuleReport): string[][] {
  const { mission, testPoints } = report;
  const observed = testPoints.filter(({ name }) => name.startsWith('observe')).length;
  return [
    ['stuck-at', coverageText(mission.stuckAt)],
    ['transition', coverageText(mission.transition)],
    missedRow([...report.registers, ...report.operators]),
    testLogicRow(mission.testLogic),
    areaRow(report),
    ...sideEffectRows(report),
    [
      'test points',
      `${plural(testPoints.length - observed, 'control point')}, ${plural(observed, 'observed signal')}`,
    ],
    ['signature', `${report.signature} in the ${MISR_IN_FULL}`],
    ...foundRows(report),
  ];
}

function missedRow(parts: readonly { name: string; stuckAt: ElementCoverage }[]): string[] {
  const missed = parts
    .map(({ name, stuckAt }) => ({ name, count: stuckAt.faults - stuckAt.detected }))
    .filter(({ count }) => count > 0);
  const weakest = missed.sort((a, b) => b.count - a.count).slice(0, WEAKEST_SHOWN);
  return ['missed in', weakest.map(({ name, count }) => `${name} (${count})`).join(', ') || 'nothing'];
}

function areaRow({ area, overhead }: Pick<FlowReport, 'area' | 'overhead'>): string[] {
  return [
    'added area',
    `${plural(Math.round(area.added), 'NAND2')}, ${percentText(overhead)} of the design's`,
  ];
}
