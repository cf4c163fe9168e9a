import { Option } from 'commander';
import { Gate, type Netlist } from '../../gates/netlist/netlist.ts';
import { fail } from '../../support/diagnostics.ts';
import { formatOf, NETLIST_FORMATS, type NetlistFormat, writeNetlist } from '../netlists.ts';
import { choiceOption, type Session } from './command.ts';

export interface OutputFlags {
  readonly output: string;
  readonly format?: NetlistFormat;
}

export function outputOptions(): Option[] {
  return [
    new Option('-o, --output <file>', 'write the netlist, as .bench, .blif or .v').makeOptionMandatory(),
    choiceOption('--format <name>', "the format to write (default: by the file's name)", NETLIST_FORMATS),
  ];
}

export function outputFormat(flags: OutputFlags): NetlistFormat {
  const format = flags.format ?? formatOf(flags.output);
  if (format && format !== 'json') return format;
  return fail(
    `cannot tell which format to write to ${flags.output}`,
    'End its name in .bench, .blif or .v, or pass --format.',
  );
}

/** Warns of what the format cannot hold. */
export async function saveNetlist(
  netlist: Netlist,
  path: string,
  format: NetlistFormat,
  { files, terminal }: Session,
): Promise<void> {
  if (format !== 'blif' && netlist.initial?.includes(1)) {
    terminal.warn({ message: 'some flip-flops start at 1, which only BLIF keeps' });
  }
  if (format !== 'verilog' && netlist.types.includes(Gate.Unknown)) {
    terminal.warn({ message: `${format} has no X, so what is X is left undriven` });
  }
  files.write([[path, await writeNetlist(netlist, format)]]);
}
