import { Option } from 'commander';
import type { Netlist } from '../../gates/netlist/netlist.ts';
import { loadCircuit, type LoadedCircuit } from '../netlists.ts';
import { choiceOption, inGroup, listOption, numberOption, type Session } from './command.ts';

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
    listOption('--liberty <file>', 'a library that defines its cells'),
    new Option('--top <name>', 'the top module, or the function to synthesise'),
    listOption('-I, --include <folder>', 'look here too for included files'),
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
  return choiceOption('--init <value>', 'without scan, the state at power-on', ['x', '0']).default('x');
}

export function circuitOf(
  path: string,
  { liberty = [], top, include = [], datapathOnly, seed }: NetlistFlags,
  { files, terminal }: Session,
): Promise<LoadedCircuit> {
  const options = { top, datapathOnly, seed, readInclude: files.includeReader(include), warn: terminal.warn };
  return loadCircuit(files.read(path), { ...options, liberty: liberty.map((file) => files.read(file)) });
}

export async function netlistOf(path: string, flags: NetlistFlags, session: Session): Promise<Netlist> {
  return (await circuitOf(path, flags, session)).netlist;
}
