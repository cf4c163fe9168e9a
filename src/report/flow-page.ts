import { transitionsTaken } from '../../controllers/sequence.ts';
import type { MissCause } from '../../gates/simulate/misses.ts';
import type { Design } from '../../rtl/design/design.ts';
import { datapathDot, statesDot } from '../../rtl/design/draw.ts';
import type { Part } from '../../rtl/selftest/gates.ts';
import type { Measurement } from '../../rtl/selftest/measure.ts';
import { appliedSequence } from '../../rtl/selftest/plan.ts';
import { groupBy, range } from '../../support/collections.ts';
import { countText, percentText, plural } from '../../support/text.ts';
import type { Advice } from '../flow/advice.ts';
import {
  type ElementCoverage,
  type ElementReport,
  type FaultEntry,
  type FlowReport,
  untestedRamsText,
} from '../flow/report.ts';
import { coverageChart, diagram } from './charts.ts';
import {
  chooser,
  controlTable,
  describe,
  facts,
  occupancyChart,
  type Panel,
  schematicWithPanels,
  shaded,
  shadeLegend,
  sourceLines,
  symbolChart,
  visitCounts,
} from './design-views.ts';
import {
  code,
  columns,
  type Content,
  figures,
  legend,
  markup,
  type Markup,
  note,
  section,
  sideBySide,
  table,
} from './markup.ts';
import { page } from './page.ts';

const FAULTS_IN_A_PANEL = 40;
const ELEMENTS_LISTED = 60;
const IN_JSON = ': see report.json';

const CAUSE_TEXTS: Record<MissCause, string> = {
  'not excited': 'never excited',
  'not seen': 'excited but not seen at an output',
  'only X': 'seen only as X',
};

const PART_NAMES: Record<Part, string> = {
  lfsr: 'LFSR',
  phaseShifter: 'phase shifter',
  weights: 'weights',
  inputMuxes: 'input and condition muxes',
  rom: 'status sequence ROM',
  counters: 'counters',
  compactor: 'compactor',
  misr: 'MISR',
  comparison: 'comparison',
};

export function flowDiagrams(
  { selfTest }: Measurement,
  { elements }: FlowReport,
): { datapath: string; states: string } {
  const { design } = selfTest;
  const coverages = new Map(
    elements.map(({ name, stuckAt }) => [name, stuckAt.faults > 0 ? stuckAt.coverage : undefined]),
  );
  const visits = visitCounts(design, transitionsTaken(design.controller, appliedSequence(selfTest)));
  return {
    datapath: datapathDot(design, ({ name }) => coverages.get(name)),
    states: statesDot(design, visits),
  };
}

export async function flowPage(
  original: Design,
  measurement: Measurement,
  report: FlowReport,
): Promise<string> {
  const { selfTest, stuckAt, transition } = measurement;
  const { design } = selfTest;
  const taken = transitionsTaken(design.controller, appliedSequence(selfTest));
  const { datapath, states } = flowDiagrams(measurement, report);
  const curves = [
    legend([
      ['first', 'stuck-at'],
      ['second', 'transition'],
    ]),
    coverageChart('cycles', [stuckAt, transition], report.cycles, 0),
  ];
  return page(
    report.name,
    'power-on self-test',
    headline(report),
    report.untestedRams.length > 0 && note(untestedRamsText(report)),
    section('What would gain most', whereTheRestIs(report), adviceTable(design, report.advice)),
    section(
      'Datapath',
      'Choose an element to see what the test misses in it.',
      shadeLegend('of stuck-at faults'),
      await datapathView(design, report, datapath),
    ),
    section('Coverage against cycles', undefined, curves),
    section(
      'Controller',
      'How often the test takes each state and transition.',
      sideBySide(
        await diagram(states, '--draw-states'),
        controlTable(original, design, visitCounts(design, taken)),
      ),
    ),
    section(
      'Schedule and lifetimes',
      'What the function needs of each unit and register, in each transition.',
      occupancyChart(original),
    ),
    section(
      'C and O symbols',
      'An element is tested in a cycle in which the inputs control it and an output observes it.',
      symbolChart(design, taken),
    ),
    section(
      'Self-test logic',
      undefined,
      columns(choicesTable(report), overheadTable(report)),
      aliasedFaults(report),
    ),
  );
}

function ofFaults({ detected, faults }: ElementCoverage): string {
  return `${countText(detected)} of ${countText(faults)}`;
}

function headline({
  stuckAt,
  transition,
  cycles,
  signature,
  overhead,
  overheadGates,
  gates,
  aliased,
  test,
  yosys,
  topUp,
}: FlowReport): Markup {
  return figures([
    {
      label: 'Stuck-at coverage',
      value: percentText(stuckAt.coverage),
      detail: `${ofFaults(stuckAt)} faults`,
    },
    {
      label: 'Transition coverage',
      value: percentText(transition.coverage),
      detail: `${ofFaults(transition)} faults`,
    },
    ...(yosys
      ? [
          {
            label: 'Stuck-at on Yosys',
            value: percentText(yosys.stuckAt.coverage),
            detail: `${ofFaults(yosys.stuckAt)} faults`,
          },
        ]
      : []),
    ...(topUp
      ? [
          {
            label: 'Of the testable faults',
            value: percentText(topUp.selfTestOfTestable),
            detail: `${percentText(topUp.togetherOfTestable)} with the top-up; ${countText(topUp.untestable)} are untestable`,
          },
        ]
      : []),
    { label: 'Test cycles', value: countText(cycles), detail: `replaying ${plural(test.romSteps, 'step')}` },
    { label: 'Signature', value: `0x${signature}`, detail: `aliases ${plural(aliased.length, 'fault')}` },
    {
      label: 'Area overhead',
      value: `${overhead.toFixed(1)}%`,
      detail: `${countText(overheadGates)} gates on ${countText(gates)}`,
    },
  ]);
}

function whereTheRestIs({ undetected }: FlowReport): string {
  const missed = undetected.filter(({ model }) => model === 'stuck-at');
  const tally = (keyOf: (fault: FaultEntry) => string | undefined): [string | undefined, number][] =>
    [...groupBy(missed, keyOf)]
      .map(([key, faults]): [string | undefined, number] => [key, faults.length])
      .sort(([, a], [, b]) => b - a);
  if (missed.length === 0) return 'The test detects every stuck-at fault.';
  const places = tally(({ element }) => element)
    .slice(0, 3)
    .map(([element, count]) => `${countText(count)} in ${element}`);
  const causes = tally(({ cause }) => cause).map(
    ([cause, count]) => `${countText(count)} ${CAUSE_TEXTS[cause as MissCause]}`,
  );
  return `The test misses ${plural(missed.length, 'stuck-at fault')}. Most of all: ${places.join(', ')}. By cause: ${causes.join(', ')}.`;
}

function adviceTable(design: Design, advice: readonly Advice[]): Markup {
  if (advice.length === 0) {
    return note('No change that was tried gains as much as 0.05 points of stuck-at coverage.');
  }
  const rows = advice.map(({ flag, lines = [], gain, basis, reason }) => [
    markup`<b>+${gain.toFixed(2)}</b>`,
    basis,
    markup`<div class="change">${flag ? code(flag) : sourceLines(design, lines)}</div>`,
    reason,
  ]);
  return table(['>stuck-at points', '', 'change', 'why'], rows);
}

function missedIn({ stuckAt }: ElementReport): number {
  return stuckAt.faults - stuckAt.detected;
}

function weakestFirst({ elements }: FlowReport): number[] {
  return range(elements.length).sort(
    (a, b) =>
      missedIn(elements[b]) - missedIn(elements[a]) ||
      elements[a].transition.coverage - elements[b].transition.coverage,
  );
}

async function datapathView(design: Design, report: FlowReport, dot: string): Promise<Markup> {
  const undetected = groupBy(report.undetected, ({ element }) => element);
  const panels = report.elements.map((element, index): Panel => {
    const { name, stuckAt, transition, executions, efrt, lines } = element;
    const figuresOf: [string, Content][] = [
      ['stuck-at', markup`${ofFaults(stuckAt)} ${shaded(stuckAt.coverage)}`],
      ['transition', markup`${ofFaults(transition)} ${shaded(transition.coverage)}`],
      ['executions', executions === undefined ? undefined : countText(executions)],
      ['EFRT', efrt === undefined ? undefined : percentText(efrt)],
    ];
    const body = [
      note(design.elements[index] ? describe(design.elements[index]) : plural(report.states, 'state')),
      facts(figuresOf.filter(([, value]) => value !== undefined)),
      lines.length > 0 && [markup`<h3>C lines</h3>`, sourceLines(design, lines)],
      undetected.has(name) && [markup`<h3>Undetected faults</h3>`, faultTable(undetected.get(name)!)],
    ];
    return { name, body };
  });
  const order = weakestFirst(report);
  return schematicWithPanels(
    [await diagram(dot, '--draw-datapath'), elementTable(report)],
    panels,
    order.find((index) => design.elements[index] && missedIn(report.elements[index]) > 0) ?? order[0],
  );
}

function faultTable(faults: readonly FaultEntry[]): Markup {
  return table(
    ['line', 'fault'],
    faults.map(({ line, kind, cause }) => [
      markup`<div class="change">${code(line)}</div>`,
      cause ? `${kind}, ${cause}` : kind,
    ]),
    FAULTS_IN_A_PANEL,
    IN_JSON,
  );
}

function elementTable(report: FlowReport): Markup {
  const rows = weakestFirst(report).flatMap((index) => {
    const element = report.elements[index];
    const { name, stuckAt, transition, executions } = element;
    const isPerfectInput = element.kind === 'input' && stuckAt.coverage === 100;
    return stuckAt.faults === 0 || isPerfectInput
      ? []
      : [
          [
            chooser(name, index),
            missedIn(element),
            shaded(stuckAt.coverage),
            shaded(transition.coverage),
            executions,
          ],
        ];
  });
  return table(
    ['element, weakest first', '>stuck-at faults missed', '>stuck-at', '>transition', '>executions'],
    rows,
    ELEMENTS_LISTED,
    IN_JSON,
  );
}

function choicesTable({ test, testableRatio, efrt, estimate }: FlowReport): Markup {
  const rows: Content[][] = [
    ['covering sequence', test.k ? code(`-n ${test.n} -k ${test.k}`) : 'as given'],
    ['extra controller paths', test.extraSequences],
    ['resets within calls', code(`--resets ${test.resets}`)],
    [`fill of ${plural(test.dontCares, 'X value')}`, code(`--fill ${test.fill}`)],
    ['weighted phases', code(`--weights ${test.weights}`)],
    ['LFSR', code(`--lfsr-seed ${test.lfsrSeed}`)],
    ['observation points', test.observe.join(', ') || 'none'],
    ['testable ratio', percentText(testableRatio)],
    ['EFRT', percentText(efrt)],
    [
      'traced estimate',
      `${percentText(estimate.stuckAt)} stuck-at, ${percentText(estimate.transition)} transition`,
    ],
  ];
  return table(['the test', ''], rows);
}

function overheadTable({ overheadByPart }: FlowReport): Markup {
  const parts = Object.entries(overheadByPart).sort(([, a], [, b]) => b - a);
  return table(
    ['part', ">% of the design's area"],
    parts.map(([part, share]) => [PART_NAMES[part as Part], share.toFixed(1)]),
  );
}

function aliasedFaults({ aliased, unknownSignature }: FlowReport): Content {
  return [
    aliased.length > 0 && [
      markup`<h3>Detected at the outputs, but with the fault-free signature</h3>`,
      faultTable(aliased),
    ],
    unknownSignature.length > 0 &&
      note(
        `For ${plural(unknownSignature.length, 'detected fault')} the signature depends on the power-on state, so simulation cannot say whether it aliases them.`,
      ),
  ];
}
