import { Option } from 'commander';
import { ATPG_METHODS, type AtpgOptions, DEFAULT_WEIGHTED_PATTERNS } from '../../../gates/atpg/atpg.ts';
import { DEFAULT_CONFLICTS } from '../../../gates/atpg/generate.ts';
import { maximum } from '../../../support/collections.ts';
import { fail } from '../../../support/diagnostics.ts';
import { mean } from '../../../support/statistics.ts';
import { countText, percentText, plural } from '../../../support/text.ts';
import { type AtpgReport, generateTests } from '../../test-generation.ts';
import { choiceOption, type CommandDefinition, numberOption, wrote } from '../command.ts';
import { NETLIST_OPERAND, netlistOf } from '../netlist-options.ts';
import {
  compactionOption,
  type PatternFlags,
  patternOptions,
  patternPaths,
  patternWriter,
} from '../pattern-options.ts';
import { table } from '../terminal.ts';

type Flags = PatternFlags & Omit<AtpgOptions, 'ties'> & Partial<Record<'faults' | 'saveWeights', string>>;

const command: CommandDefinition<Flags> = {
  summary: 'generate a compact set of stuck-at tests, and prove the other faults untestable',
  operands: [NETLIST_OPERAND],
  options: patternOptions([
    choiceOption('--model <name>', 'the fault model', ['stuck-at']).default('stuck-at'),
    compactionOption(),
    new Option('--minimum', 'seek the fewest tests, and give a proof or a lower bound'),
    new Option('--faults <file>', 'write each fault with its status, as CSV'),
    numberOption(
      '--max-conflicts <n>',
      'abort a fault after this many conflicts of the SAT solver',
      1,
      2e9,
    ).default(DEFAULT_CONFLICTS),
    choiceOption(
      '--method <name>',
      'weighted picks tests from weighted random patterns',
      ATPG_METHODS,
    ).default('search'),
    numberOption('--max-patterns <n>', 'most weighted patterns to simulate', 1, 2e9).default(
      DEFAULT_WEIGHTED_PATTERNS,
    ),
    new Option('--save-weights <file>', 'write the weights that gave tests, as CSV'),
  ]),
  example: 'kensa atpg out/branchy.bench --scan -o scan.pat',

  async run([path], flags, session) {
    const { files, terminal } = session;
    const isWeighted = flags.method === 'weighted';
    if (flags.saveWeights && !isWeighted) fail('--save-weights needs weights', 'Pass --method weighted.');
    if (flags.minimum && isWeighted) {
      fail('weighted patterns give no minimum', 'Leave out --minimum or --method.');
    }
    const netlist = await netlistOf(path, flags, session);
    const paths = [...patternPaths(flags), flags.faults, flags.saveWeights];
    files.checkWritable(paths);
    const filesOf = patternWriter(netlist, flags);
    const { report, patterns, faultListCsv, weightsCsv } = await generateTests(netlist, {
      ...flags,
      progress: terminal.progress,
    });
    files.write([...filesOf(patterns), [flags.faults, faultListCsv], [flags.saveWeights, weightsCsv]]);
    return {
      json: report,
      heading: `${report.name}: ${percentText(report.coverage)} of stuck-at faults with ${plural(report.patterns, 'test')}`,
      lines: [...table(countRows(report)), ...table(minimumRows(report)), ...wrote(paths)],
    };
  },
};

function countRows({
  faults,
  detected,
  redundant,
  constrained,
  aborted,
  simulatedPatterns,
}: AtpgReport): (string | number)[][] {
  return [
    ['faults', faults],
    ['detected', detected],
    ['redundant', redundant],
    ...(constrained > 0 ? [['untestable under the ties', constrained]] : []),
    ['aborted', aborted],
    ...(simulatedPatterns === undefined ? [] : [['weighted patterns', simulatedPatterns]]),
  ];
}

function minimumRows({ minimum, patterns }: AtpgReport): string[][] {
  if (!minimum || patterns === 0) return [];
  const spread = (counts: readonly number[]): string =>
    `${countText(counts.reduce((a, b) => Math.min(a, b)))} to ${countText(maximum(counts))}, mean ${mean(counts).toFixed(1)}`;
  return [
    ['minimum', minimum.proven ? `${patterns}, proven` : `from ${minimum.lowerBound} to ${patterns}`],
    [
      'bounds',
      `${minimum.characteristicBound} by characteristic graphs, ${minimum.independentFaults} by independent faults`,
    ],
    ['essential faults of a test', spread(minimum.essentialFaults)],
    ['care bits of a test', spread(minimum.careBitsByTest)],
  ];
}

export default command;
