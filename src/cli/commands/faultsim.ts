import { Option } from 'commander';
import { writePatterns } from '../../../gates/patterns/patterns.ts';
import { type Stimulus, stimulusRows } from '../../../gates/patterns/stimulus.ts';
import { percent } from '../../../support/statistics.ts';
import { countText, percentText, plural } from '../../../support/text.ts';
import {
  curveCsv,
  faultListCsv,
  type FaultSimulationOptions,
  runFaultSimulation,
} from '../../fault-simulation.ts';
import {
  choiceOption,
  type CommandDefinition,
  htmlOption,
  jobsOption,
  numberOption,
  seedOption,
  wrote,
} from '../command.ts';
import {
  initOption,
  type NetlistFlags,
  NETLIST_OPERAND,
  netlistOf,
  netlistOptions,
  scanOption,
} from '../netlist-options.ts';
import { table } from '../terminal.ts';

type Flags = NetlistFlags &
  Omit<FaultSimulationOptions, 'patterns'> &
  Partial<Record<'patterns' | 'output' | 'curve' | 'savePatterns' | 'html', string>>;

const command: CommandDefinition<Flags> = {
  summary: 'grade patterns on a netlist by fault simulation',
  operands: [NETLIST_OPERAND],
  options: [
    new Option('--patterns <file>', "a pattern file: Kensa's, Atalanta's or HOPE's").conflicts('random'),
    numberOption('--random <n>', 'this many random patterns instead', 1, 2e9),
    choiceOption('--model <name>', 'the fault model', ['stuck-at', 'transition']).default('stuck-at'),
    scanOption(),
    initOption(),
    numberOption('--detections <n>', "count each fault's detections up to this number", 1, 100_000).default(
      1,
    ),
    new Option('-o, --output <file>', 'write each fault with its status and first detecting pattern, as CSV'),
    new Option('--curve <file>', 'write coverage against patterns, as CSV'),
    new Option('--save-patterns <file>', 'write the random patterns').conflicts('patterns'),
    htmlOption(),
    jobsOption(),
    seedOption(),
    ...netlistOptions(),
  ],
  example: 'kensa faultsim out/branchy.bench --patterns out/branchy.pat -o faults.csv',

  async run([path], flags, session) {
    const { files, terminal } = session;
    const netlist = await netlistOf(path, flags, session);
    const patterns = flags.patterns === undefined ? undefined : files.read(flags.patterns);
    const outputs = [flags.output, flags.curve, flags.savePatterns, flags.html];
    files.checkWritable(outputs);
    const simulation = await runFaultSimulation(netlist, {
      ...flags,
      patterns,
      progress: terminal.progress,
      warn: terminal.warn,
    });
    const { report, grading, stimulus } = simulation;
    files.write([
      [flags.output, () => faultListCsv(netlist, grading)],
      [flags.curve, () => curveCsv(grading)],
      [flags.savePatterns, () => patternFile(stimulus)],
      [
        flags.html,
        flags.html ? (await import('../../report/faultsim-page.ts')).faultsimPage(netlist, simulation) : '',
      ],
    ]);
    const { faults, detected, potential, detections } = report;
    const share = (count: number): string[] => [countText(count), percentText(percent(count, faults))];
    const rows = [
      ['faults', countText(faults), ''],
      ['detected', ...share(detected)],
      ...(detections.length > 1
        ? [[`detected ${detections.length} times`, ...share(detections[detections.length - 1])]]
        : []),
      ['potential', ...share(potential)],
      ['undetected', ...share(faults - detected - potential)],
    ];
    return {
      json: report,
      heading: `${report.name}: ${percentText(report.coverage)} of ${report.model} faults with ${plural(report.patterns, 'pattern')}`,
      lines: [...table(rows), ...wrote(outputs)],
    };
  },
};

function patternFile(stimulus: Stimulus): string {
  return writePatterns(
    stimulusRows(stimulus, 0, stimulus.count),
    [],
    'shape' in stimulus ? stimulus.shape.frames : 1,
  );
}

export default command;
