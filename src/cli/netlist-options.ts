import { Option } from 'commander';
import type { SmallDelayQuality } from '../../gates/delay/sensitisation.ts';
import type { Netlist } from '../../gates/netlist/netlist.ts';
import { percentText } from '../../support/text.ts';
import { type Model, MODELS } from '../models.ts';
import { loadCircuit, type LoadedCircuit } from '../netlists.ts';
import {
  amountOption,
  includeOption,
  topOption,
  choiceOption,
  inGroup,
  listOption,
  numberOption,
  type Session,
} from './command.ts';

export const NETLIST_OPERAND = [
  '<netlist>',
  'a .bench, .blif, .v or Yosys .json file, gzipped or not; or a design, which is lowered',
] as const;

export interface NetlistFlags {
  readonly liberty?: string[];
  readonly top?: string;
  readonly include?: string[];
  readonly datapathOnly?: boolean;
  readonly seed?: number;
}

export function netlistOptions(): Option[] {
  return inGroup('Reading the netlist:', [
    listOption('--liberty <file>', 'a Liberty file that defines its cells'),
    topOption(),
    includeOption(),
    new Option('--datapath-only', "leave out a design's controller: its control signals are inputs"),
  ]);
}

export function chainsOption(): Option {
  return numberOption('--chains <n>', 'the number of scan chains', 1, 100_000).default(1);
}

export function scanOption(): Option {
  return new Option('--scan', 'every flip-flop is set and observed in each test');
}

export function initOption(): Option {
  return choiceOption('--init <value>', 'the state at power-on, without scan', ['x', '0']).default('x');
}

export function patternsOption(): Option {
  return new Option('--patterns <file>', "a pattern file: Kensa's, Atalanta's or HOPE's");
}

export function modelOption(models: readonly Model[] = MODELS): Option {
  return choiceOption('--model <name>', 'the fault model', models).default('stuck-at');
}

export function conflictsOption(): Option {
  return numberOption(
    '--max-conflicts <n>',
    'give a SAT call up after this many conflicts (default with scan: 1,000,000)',
    1,
    2e9,
  );
}

export function pathOptions(): Option[] {
  return [
    numberOption('--longest <n>', 'only so many of the longest paths (default: all)', 1, 2e9),
    new Option('--non-robust', 'a test may rely on the other paths being on time'),
  ];
}

export function defectOptions(): Option[] {
  return [
    amountOption(
      '--period <time>',
      'the clock period, in the unit of the delays (default: the longest path)',
    ),
    amountOption(
      '--mean-defect <time>',
      'the mean delay that a defect adds (default: a quarter of the period)',
    ),
    amountOption('--max-defect <time>', 'where SDQL stops for an undetected fault (default: the period)'),
  ];
}

export function smallDelayRows(quality?: SmallDelayQuality): string[][] {
  return quality
    ? [
        ['sensitisation coverage', percentText(quality.sensitisation)],
        ['SDQL', quality.sdql.toFixed(2)],
      ]
    : [];
}

export function circuitOf(
  path: string,
  { liberty = [], top, include = [], datapathOnly, seed }: NetlistFlags,
  { files, terminal }: Session,
): Promise<LoadedCircuit> {
  const options = {
    top,
    datapathOnly,
    seed,
    readInclude: files.includeReader(include),
    readSystemInclude: (name: string) => files.readFrom(include, name),
    warn: terminal.warn,
  };
  return loadCircuit(files.read(path), { ...options, liberty: liberty.map((file) => files.read(file)) });
}

export async function netlistOf(path: string, flags: NetlistFlags, session: Session): Promise<Netlist> {
  return (await circuitOf(path, flags, session)).netlist;
}
