import { Option } from 'commander';
import { join } from 'node:path';
import { readSequence } from '../../../controllers/sequence.ts';
import { HOLDS, PHASE_COUNTS } from '../../../rtl/selftest/plan.ts';
import { countText, percentText, plural } from '../../../support/text.ts';
import { flow, flowFileNames } from '../../flow/flow.ts';
import { DEFAULT_TARGET, FILLS, type FlowOptions } from '../../flow/options.ts';
import type { FlowReport } from '../../flow/report.ts';
import { coverageText, sequenceText, targetText, untestedRamsText } from '../../flow/texts.ts';
import type { TopUp } from '../../flow/top-up.ts';
import {
  amountOption,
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
  resetOptions,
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
  Omit<FlowOptions, 'sequence' | 'phases' | 'plan'> & {
    readonly output: string;
    readonly phases?: string;
    readonly plan?: string;
  };

const WEAKEST_SHOWN = 4;

const command: CommandDefinition<Flags> = {
  summary: 'give a design a power-on self-test, and measure it',
  operands: [DESIGN_OPERAND],
  options: [
    new Option('-o, --output <folder>', 'write the files here').makeOptionMandatory(),
    ...testOptions('normal'),
    amountOption(
      '--target <percent>',
      `add test points until this stuck-at mission coverage (default: ${DEFAULT_TARGET}, while they are cheap)`,
      100,
    ),
    amountOption('--max-overhead <percent>', 'add none beyond this much area'),
    new Option('--plan <file>', 'build a saved test again; --test-cycles, --observe and --target add to it'),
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
    ...inGroup('Fitting the test into a chip:', [
      ...resetOptions(),
      choiceOption(
        '--hold-outputs <value>',
        'hold the data outputs during the test: at their last values, or at 0',
        HOLDS,
      ),
      new Option('--apb', 'add a register block on an APB port, and write its C header'),
    ]),
    ...inGroup('A status sequence in a ROM, in place of a random walk (default at low effort):', [
      ...sequenceOptions('default: searched, up to 4'),
      new Option(
        '--extra-sequences',
        'add a controller path for each element that stays untested (default, but not at low effort)',
      ),
      new Option('--no-extra-sequences', 'add none'),
      numberOption(
        '--resets <n>',
        'resets in the middle of a call, in each replay; 0 also serves a random walk',
        0,
        64,
      ),
    ]),
    ...inGroup('Choices of the search, to pin:', [
      numberOption(
        '--observe <n>',
        'add up to this many observation points (default: those that pay)',
        0,
        4096,
      ),
      numberOption('--control-points <n>', 'put at most this many control points inside the design', 0, 4096),
      new Option('--reseed', 'reseed the generator where that pays (default, but not at low effort)'),
      new Option('--no-reseed', 'never reseed it'),
      choiceOption(
        '--fill <method>',
        'how to fill the X control values (default: optimize; area at low effort)',
        FILLS,
      ),
      numberOption('--lfsr-seed <n>', 'seed of the data patterns', 0, 2 ** 32 - 1),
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
    const plan = flags.plan === undefined ? undefined : files.read(flags.plan);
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
      plan,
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
      heading: `${report.name}: ${percentText(report.mission.stuckAt.coverage)} stuck-at mission coverage in ${plural(report.cycles, 'cycle')}`,
      lines: [
        ...table(summaryRows(report)),
        ...(report.mission.meetsTarget ? [] : [targetText(report)]),
        ...report.advice.map(({ flag, gain }) => `${flag} gains ${gain.toFixed(2)} points.`),
        ...(report.untestedRams.length > 0 ? [untestedRamsText(report)] : []),
        `Wrote ${plural(Object.keys(result.files).length, 'file')} to ${flags.output}; ${join(flags.output, 'report.html')} shows why the coverage is what it is.`,
        ...wrote([flags.drawDatapath, flags.drawStates]),
      ],
    };
  },
};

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
  const { mission, test, yosys, topUp } = report;
  const { testLogic, multicycleTransition } = mission;
  const missed = report.elements
    .map(({ name, mission: { stuckAt } }) => ({ name, count: stuckAt.faults - stuckAt.detected }))
    .filter(({ count }) => count > 0);
  const weakest = missed.sort((a, b) => b.count - a.count).slice(0, WEAKEST_SHOWN);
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
    ['missed in', weakest.map(({ name, count }) => `${name} (${count})`).join(', ') || 'nothing'],
    [
      'test logic',
      `${coverageText(testLogic)}; ${plural(testLogic.falsePass.length, 'fault')} would pass a bad chip`,
    ],
    ['circuit under test', both(report) + (yosys ? `; on Yosys ${both(yosys)}` : '')],
    ...(topUp ? topUpRows(topUp) : []),
    ['signature', `${report.signature}; it aliases ${plural(report.aliased.length, 'detected fault')}`],
    ['design', `${plural(report.gates, 'gate')}, ${plural(report.states, 'state')}`],
    [
      'added area',
      `${plural(Math.round(report.area.added), 'NAND2')}, ${report.overhead.toFixed(1)}% of the design's`,
    ],
    [
      'test points',
      `${plural(test.controlPoints.length, 'control point')}, ${plural(test.observe.length, 'observation point')}`,
    ],
    ['status sequence', sequenceText(report)],
    ['weights', test.weights],
  ];
  return rows.filter((row) => row !== undefined);
}

export default command;
