import { Option } from 'commander';
import { countGates, Gate } from '../../../gates/netlist/netlist.ts';
import { fail } from '../../../support/diagnostics.ts';
import { plural } from '../../../support/text.ts';
import { formatOf, NETLIST_FORMATS, type NetlistFormat, writeNetlist } from '../../netlists.ts';
import { choiceOption, type CommandDefinition, seedOption, wrote } from '../command.ts';
import { type NetlistFlags, NETLIST_OPERAND, netlistOf, netlistOptions } from '../netlist-options.ts';

const command: CommandDefinition<
  NetlistFlags & { readonly output: string; readonly format?: NetlistFormat }
> = {
  summary: 'write a netlist as flat bench, BLIF or Verilog',
  operands: [NETLIST_OPERAND],
  options: [
    new Option('-o, --output <file>', 'a .bench, .blif or .v file').makeOptionMandatory(),
    choiceOption('--format <name>', "default: by the output's name", NETLIST_FORMATS),
    seedOption(),
    ...netlistOptions(),
  ],
  example: 'kensa convert examples/gcd.c -o gcd.blif',

  async run([path], flags, session) {
    const { warn } = session.terminal;
    const format = flags.format ?? formatOf(flags.output);
    if (!format || format === 'json') {
      fail(
        `cannot tell which format to write to ${flags.output}`,
        'End its name in .bench, .blif or .v, or pass --format.',
      );
    }
    const netlist = await netlistOf(path, flags, session);
    if (format !== 'blif' && netlist.initial?.includes(1)) {
      warn({ message: 'some flip-flops start at 1, which only BLIF keeps' });
    }
    if (format !== 'verilog' && netlist.types.includes(Gate.Unknown)) {
      warn({ message: `${format} has no X, so what is X is left undriven` });
    }
    session.files.write([[flags.output, await writeNetlist(netlist, format)]]);
    const json = {
      name: netlist.name,
      format,
      gates: countGates(netlist) - netlist.flipFlops.length,
      flipFlops: netlist.flipFlops.length,
    };
    return {
      json,
      heading: `${json.name}: ${plural(json.gates, 'gate')} and ${plural(json.flipFlops, 'flip-flop')}`,
      lines: wrote([flags.output]),
    };
  },
};

export default command;
