import { plural } from '../../../support/text.ts';
import { insertScan } from '../../netlists.ts';
import { type CommandDefinition, seedOption, wrote } from '../command.ts';
import {
  chainsOption,
  type NetlistFlags,
  NETLIST_OPERAND,
  netlistOf,
  netlistOptions,
} from '../netlist-options.ts';
import { type OutputFlags, outputFormat, outputOptions, saveNetlist } from '../netlist-output.ts';

const command: CommandDefinition<NetlistFlags & OutputFlags & { readonly chains: number }> = {
  summary: 'stitch the flip-flops of a netlist into scan chains',
  operands: [NETLIST_OPERAND],
  options: [...outputOptions(), chainsOption(), seedOption(), ...netlistOptions()],
  example: 'kensa scan examples/gcd.c --chains 4 -o gcd_scan.v',

  async run(paths, flags, session) {
    const format = outputFormat(flags);
    const original = await netlistOf(paths, { ...flags, scan: true }, session);
    const { netlist, chains } = await insertScan(original, flags);
    await saveNetlist(netlist, flags.output, format, session);
    return {
      json: { name: netlist.name, format, chains },
      heading: `${netlist.name}: ${plural(netlist.flipFlops.length, 'flip-flop')} in ${plural(chains.length, 'chain')}`,
      lines: wrote([flags.output]),
    };
  },
};

export default command;
