import { stitchScan } from '../../../gates/scan/stitch.ts';
import { fail } from '../../../support/diagnostics.ts';
import { plural } from '../../../support/text.ts';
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
  example: 'kensa scan out/branchy.bench --chains 4 -o branchy_scan.v',

  async run([path], flags, session) {
    const format = outputFormat(flags);
    const original = await netlistOf(path, flags, session);
    const { flipFlops, netNames } = original;
    if (flipFlops.length === 0) {
      fail(`${original.name} has no flip-flops to stitch`, 'kensa convert writes it as it is.');
    }
    const { netlist, chains } = stitchScan(original, flags.chains);
    await saveNetlist(netlist, flags.output, format, session);
    return {
      json: {
        name: netlist.name,
        format,
        chains: chains.map((chain) => chain.map((place) => netNames[flipFlops[place]])),
      },
      heading: `${netlist.name}: ${plural(flipFlops.length, 'flip-flop')} in ${plural(chains.length, 'chain')}`,
      lines: wrote([flags.output]),
    };
  },
};

export default command;
