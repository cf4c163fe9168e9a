import { Option } from 'commander';
import { writeDesign } from '../../../rtl/design/write-yaml.ts';
import {
  DEFAULT_TRIALS,
  MEASURE_NAMES,
  MEASURES,
  xfill,
  XFILL_METHODS,
  type XfillOptions,
  type XfillResult,
} from '../../../rtl/xfill/xfill.ts';
import { writeCsv } from '../../../support/csv.ts';
import { percentText, plural, pointsText } from '../../../support/text.ts';
import { EFRT_IN_FULL } from '../../flow/texts.ts';
import {
  choiceOption,
  type CommandDefinition,
  hooksOf,
  htmlOption,
  numberOption,
  seedOption,
  spreadOptions,
  wrote,
} from '../command.ts';
import {
  type SequenceFlags,
  sequenceOf,
  sequenceOptions,
  type SynthesisFlags,
  synthesisOptions,
} from '../design-options.ts';
import { onlyWith } from '../idle-flags.ts';
import {
  controlledDesignOf,
  controllerOptions,
  DESIGN_OR_MODULE_OPERAND,
  type ModuleFlags,
} from '../module-options.ts';
import { table } from '../terminal.ts';

type Flags = SynthesisFlags &
  ModuleFlags &
  SequenceFlags &
  XfillOptions & { readonly output?: string; readonly csv?: string; readonly html?: string };

function ofRandomFills(option: Option): Option {
  return onlyWith('random fills, and --method area tries none', ({ method }) => method !== 'area', option);
}

const command: CommandDefinition<Flags> = {
  summary: 'fill the X control values for testability, or study random fills',
  operands: [DESIGN_OR_MODULE_OPERAND],
  options: [
    new Option('-o, --output <file>', 'write the design, with the best fill found'),
    choiceOption(
      '--method <name>',
      'how to fill; area is what logic synthesis would choose',
      XFILL_METHODS,
    ).default('optimize'),
    ofRandomFills(numberOption('--trials <n>', 'random fills to try', 1, 1_000_000).default(DEFAULT_TRIALS)),
    numberOption('--correlate <n>', "fault-simulate this many of them, and give Pearson's r", 3, 10_000),
    ofRandomFills(new Option('--csv <file>', "write each random fill's figures, as CSV")),
    htmlOption(),
    ...sequenceOptions(),
    ...spreadOptions(),
    seedOption(),
    ...synthesisOptions(),
    ...controllerOptions(),
  ],
  example: 'kensa xfill examples/branchy.c --method random -n 2 -k 4 --correlate 20 --csv fills.csv',

  async run(paths, flags, session) {
    const { files } = session;
    const original = await controlledDesignOf(paths, flags, session);
    const sequence = sequenceOf(original, flags, session);
    files.checkWritable([flags.output, flags.csv, flags.html]);
    const result = await xfill(original, sequence, { ...flags, ...hooksOf(session) });
    const { design, trials, ...figures } = result;
    files.write([
      [flags.output, () => writeDesign(design)],
      [flags.csv, () => trialsCsv(result)],
      [
        flags.html,
        flags.html ? (await import('../../report/xfill-page.ts')).xfillPage(original, sequence, result) : '',
      ],
    ]);
    const best = table([
      [EFRT_IN_FULL, percentText(result.efrt)],
      ['testable ratio', percentText(result.testableRatio)],
      ['controller area', plural(Math.round(result.controllerArea), 'NAND2')],
    ]);
    return {
      json: { method: flags.method, cycles: sequence.length, trials: trials.length, ...figures },
      heading: `${design.name}: ${plural(result.dontCares, 'X value')} filled, for a sequence of ${plural(sequence.length, 'cycle')}`,
      lines: [
        ...best,
        ...distributionLines(result),
        ...correlationLines(result),
        ...wrote([flags.output, flags.csv, flags.html]),
      ],
    };
  },
};

function distributionLines({ distribution, trials }: XfillResult): string[] {
  if (!distribution) return [];
  const rows = MEASURES.map((measure) => {
    const { min, mean, max } = distribution[measure];
    return [MEASURE_NAMES[measure], ...[min, mean, max].map(pointsText)];
  });
  return ['', ...table([[plural(trials.length, 'random fill'), 'least', 'mean', 'most'], ...rows])];
}

function correlationLines({ correlation, samples }: XfillResult): string[] {
  if (!correlation) return [];
  const rows = Object.entries(correlation).map(([measure, { stuckAt, transition }]) => [
    MEASURE_NAMES[measure as keyof typeof MEASURE_NAMES],
    ...[stuckAt, transition].map((r) => r?.toFixed(2) ?? '-'),
  ]);
  return ['', ...table([[`r over ${plural(samples.length, 'fill')}`, 'stuck-at', 'transition'], ...rows])];
}

function trialsCsv({ trials, samples }: XfillResult): string {
  const sampled = new Map(samples.map((sample) => [sample.trial, sample]));
  const rows = trials.map(({ testableRatio, executions, efrt }, trial) => {
    const { estimate, stuckAt, transition } = sampled.get(trial) ?? {};
    return [trial, testableRatio, executions, efrt, estimate, stuckAt, transition];
  });
  return writeCsv(['trial', ...MEASURES, 'estimate', 'stuckAt', 'transition'], rows);
}

export default command;
