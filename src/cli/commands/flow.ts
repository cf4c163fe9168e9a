import { Option } from 'commander';
import { join } from 'node:path';
import { readSequence } from '../../../controllers/sequence.ts';
import type { Coverage } from '../../../gates/simulate/grade.ts';
import { countText, percentText, plural } from '../../../support/text.ts';
import { flow, flowFileNames } from '../../flow/flow.ts';
import { FILLS, type FlowOptions, PHASE_COUNTS } from '../../flow/options.ts';
import { type FlowReport, untestedRamsText } from '../../flow/report.ts';
import type { TopUp } from '../../flow/top-up.ts';
import {
  choiceOption,
  type CommandDefinition,
  inGroup,
  jobsOption,
  numberOption,
  seedOption,
  wrote,
} from '../command.ts';
import {
  DESIGN_OPERAND,
  designOf,
  type SequenceFlags,
  sequenceOptions,
  type SynthesisFlags,
  synthesisOptions,
  testOptions,
} from '../design-options.ts';
import { diagramFile, type DiagramFlags, diagramOptions } from '../diagrams.ts';
import { table } from '../terminal.ts';

type Flags = SynthesisFlags &
  DiagramFlags &
  SequenceFlags &
  Omit<FlowOptions, 'sequence' | 'phases'> & { readonly output: string; readonly phases?: string };

const WEAKEST_SHOWN = 4;

const command: CommandDefinition<Flags> = {
  summary: 'give a design a power-on self-test, and measure it',
  operands: [DESIGN_OPERAND],
  options: [
    new Option('-o, --output <folder>', 'write the files here').makeOptionMandatory(),
    ...testOptions('normal'),
    numberOption('--observe <n>', 'add up to this many observation points (default: 0)', 0, 4096),
    choiceOption('--synthesis <tool>', "with yosys, also grade the test on Yosys's netlist", [
      'kensa',
      'yosys',
    ]),
    new Option(
      '--top-up',
      'generate a sequence for the stuck-at faults that are left, or prove them untestable',
    ),
    ...diagramOptions(),
    jobsOption(),
    seedOption(),
    ...inGroup('Choices of the search, to pin:', [
      ...sequenceOptions('default: searched, up to 4'),
      choiceOption(
        '--fill <method>',
        'how to fill the X control values (default: optimize; area at low effort)',
        FILLS,
      ),
      new Option(
        '--extra-sequences',
        'add a controller path for each element that stays untested (default, but not at low effort)',
      ),
      new Option('--no-extra-sequences', 'add none'),
      numberOption('--resets <n>', 'resets in the middle of a call, in each replay', 0, 64),
      numberOption('--lfsr-seed <n>', "seed of the LFSR's first state", 0, 2 ** 32 - 1),
      choiceOption(
        '--phases <n>',
        'phases with weights of their own (default: 4; 1 at low effort)',
        PHASE_COUNTS.map(String),
      ),
      new Option('--weights <phases>', 'the weights themselves, as in even/low/a=high,b=low/high').conflicts(
        'phases',
      ),
      new Option('--trim', 'end the test at its last new detection (default, but not at low effort)'),
      new Option('--no-trim', 'use all the test cycles'),
    ]),
    ...synthesisOptions(),
  ],
  example: 'kensa flow examples/branchy.c -o out',

  async run(paths, flags, session) {
    const { files, terminal } = session;
    const design = await designOf(paths, flags, session);
    const sequence =
      flags.sequence === undefined ? undefined : readSequence(files.read(flags.sequence), design.controller);
    files.checkWritable([
      ...flowFileNames(design.name, flags).map((name) => join(flags.output, name)),
      flags.drawDatapath,
      flags.drawStates,
    ]);
    const phases = flags.phases === undefined ? undefined : Number(flags.phases);
    const result = await flow(design, {
      ...flags,
      sequence,
      phases,
      progress: terminal.progress,
      warn: terminal.warn,
    });
    files.write([
      ...Object.entries(result.files).map(([name, text]) => [join(flags.output, name), text] as const),
      await diagramFile(flags.drawDatapath, () => result.diagrams.datapath),
      await diagramFile(flags.drawStates, () => result.diagrams.states),
    ]);
    const { report } = result;
    return {
      json: report,
      heading: `${report.name}: ${percentText(report.stuckAt.coverage)} of stuck-at faults in ${plural(report.cycles, 'cycle')}`,
      lines: [
        ...table(summaryRows(report)),
        ...(report.untestedRams.length > 0 ? [untestedRamsText(report)] : []),
        `Wrote ${plural(Object.keys(result.files).length, 'file')} to ${flags.output}; ${join(flags.output, 'report.html')} shows why the coverage is what it is.`,
        ...wrote([flags.drawDatapath, flags.drawStates]),
      ],
    };
  },
};

function coverageText({
  coverage,
  detected,
  faults,
}: Pick<Coverage, 'coverage' | 'detected' | 'faults'>): string {
  return `${percentText(coverage)} (${countText(detected)} of ${countText(faults)})`;
}

function topUpRows(topUp: TopUp): string[][] {
  const { faults, detected, untestable, aborted, cycles } = topUp;
  return [
    [
      'top-up',
      `of ${plural(faults, 'fault')} left, ${countText(detected)} detected in ${plural(cycles, 'cycle')}, ${countText(untestable)} untestable, ${countText(aborted)} aborted`,
    ],
    [
      'of the testable',
      `self-test ${percentText(topUp.selfTestOfTestable)}, with the top-up ${percentText(topUp.togetherOfTestable)}`,
    ],
  ];
}

function summaryRows(report: FlowReport): string[][] {
  const { stuckAt, transition, test, yosys, topUp } = report;
  const missed = report.elements
    .map(({ name, stuckAt: own }) => ({ name, count: own.faults - own.detected }))
    .filter(({ count }) => count > 0);
  const weakest = missed.sort((a, b) => b.count - a.count).slice(0, WEAKEST_SHOWN);
  const sequence = test.k
    ? `${test.n}-${test.k} covering, ${plural(test.extraSequences, 'extra path')}`
    : 'as given';
  return [
    ['stuck-at', coverageText(stuckAt)],
    ['transition', coverageText(transition)],
    ...(yosys
      ? [
          [
            'on Yosys',
            `stuck-at ${coverageText(yosys.stuckAt)}, transition ${coverageText(yosys.transition)}`,
          ],
        ]
      : []),
    ...(topUp ? topUpRows(topUp) : []),
    ['undetected in', weakest.map(({ name, count }) => `${name} (${count})`).join(', ') || 'nothing'],
    ['signature', `${report.signature}; it aliases ${plural(report.aliased.length, 'detected fault')}`],
    ['design', `${plural(report.gates, 'gate')}, ${plural(report.states, 'state')}`],
    [
      'self-test logic',
      `${plural(report.overheadGates, 'gate')}, ${report.overhead.toFixed(1)}% of the design's area`,
    ],
    ['status sequence', `${plural(test.romSteps, 'step')}: ${sequence}`],
    ['weights', test.weights],
    ...(test.observe.length > 0 ? [['observed too', test.observe.join(', ')]] : []),
    [
      'estimates',
      `testable ratio ${percentText(report.testableRatio)}, EFRT ${percentText(report.efrt)}, traced ${percentText(report.estimate.stuckAt)}`,
    ],
  ];
}

export default command;
