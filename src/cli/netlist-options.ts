import { Option } from 'commander';
import type { Netlist } from '../../gates/netlist/netlist.ts';
import { loadNetlist } from '../netlists.ts';
import { inGroup, listOption, numberOption, type Session } from './command.ts';

export const NETLIST_OPERAND = [
  '<netlist>',
  'a .bench, .blif, .v or Yosys .json file, gzipped or not; or a design, which is lowered',
] as const;

export interface NetlistFlags {
  readonly liberty?: string[];
  readonly top?: string;
  readonly include?: string[];
  readonly seed?: number;
}

export function netlistOptions(): Option[] {
  return inGroup('Reading the netlist:', [
    listOption('--liberty <file>', 'a library that defines its cells'),
    new Option('--top <name>', 'the top module, or the function to synthesise'),
    listOption('-I, --include <folder>', 'look here too for included files'),
  ]);
}

export function chainsOption(): Option {
  return numberOption('--chains <n>', 'the number of scan chains', 1, 100_000).default(1);
}

export function netlistOf(
  path: string,
  { liberty = [], top, include = [], seed }: NetlistFlags,
  { files, terminal }: Session,
): Promise<Netlist> {
  const options = { top, seed, readInclude: files.includeReader(include), warn: terminal.warn };
  return loadNetlist(files.read(path), { ...options, liberty: liberty.map((file) => files.read(file)) });
}
