import { countGates } from '../../../gates/netlist/netlist.ts';
import { plural } from '../../../support/text.ts';
import { type CommandDefinition, seedOption, wrote } from '../command.ts';
import { type NetlistFlags, NETLIST_OPERAND, netlistOf, netlistOptions } from '../netlist-options.ts';
import { type OutputFlags, outputFormat, outputOptions, saveNetlist } from '../netlist-output.ts';

const command: CommandDefinition<NetlistFlags & OutputFlags> = {
  summary: 'write a netlist as flat bench, BLIF or Verilog',
  operands: [NETLIST_OPERAND],
  options: [...outputOptions(), seedOption(), ...netlistOptions()],
  example: 'kensa convert examples/gcd.c -o gcd.blif',

  async run(paths, flags, session) {
    const format = outputFormat(flags);
    const netlist = await netlistOf(paths, flags, session);
    await saveNetlist(netlist, flags.output, format, session);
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
