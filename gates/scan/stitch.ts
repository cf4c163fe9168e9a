import { range } from '../../support/collections.ts';
import { fail } from '../../support/diagnostics.ts';
import { NamePool } from '../../support/names.ts';
import { plural } from '../../support/text.ts';
import { clocksOf } from '../formats/export-names.ts';
import { NetlistAssembler } from '../netlist/assembler.ts';
import { faninOf, Gate, type GateType, type Netlist } from '../netlist/netlist.ts';

export interface ScanDesign {
  /** Its inputs are the original ones, `scan_enable` and each `scan_in`; its outputs the original ones and each `scan_out`. */
  readonly netlist: Netlist;
  /** The flip-flops of each chain, by their place in the netlist's order, from `scan_in` to `scan_out`. */
  readonly chains: readonly (readonly number[])[];
}

const ORIGIN = 'scan';

/** Puts a mux before each flip-flop, and joins them in netlist order into chains of about one length. */
export function stitchScan(netlist: Netlist, count = 1): ScanDesign {
  const { types, netNames, flipFlops, outputs } = netlist;
  if (flipFlops.length === 0 && count === 1) return { netlist, chains: [] };
  if (count > flipFlops.length) {
    fail(
      `${netlist.name} has ${plural(flipFlops.length, 'flip-flop')}, too few for ${count} chains`,
      'Lower --chains.',
    );
  }
  const border = (chain: number): number => Math.ceil((chain * flipFlops.length) / count);
  const chains = range(count).map((chain) =>
    range(border(chain + 1) - border(chain)).map((place) => border(chain) + place),
  );
  const outputNames = netlist.outputNames ?? Array.from(outputs, (net) => netNames[net]);
  const pool = new NamePool([...netNames, ...outputNames, ...clocksOf(netlist).map(({ name }) => name)]);
  const assembler = new NetlistAssembler();
  types.forEach((type, gate) =>
    assembler.add(
      type as GateType,
      faninOf(netlist, gate),
      netNames[gate],
      netlist.originNames[netlist.origins[gate]],
    ),
  );
  const add = (type: GateType, fanin: number[], name: string): number =>
    assembler.add(type, fanin, pool.claim(name), ORIGIN);
  const enable = add(Gate.Input, [], 'scan_enable');
  const disable = add(Gate.Not, [enable], 'scan_disable');
  const ends = chains.map((chain, index) => {
    const suffix = count > 1 ? `_${index}` : '';
    let previous = add(Gate.Input, [], `scan_in${suffix}`);
    for (const gate of chain.map((place) => flipFlops[place])) {
      const captured = add(Gate.And, [disable, faninOf(netlist, gate)[0]], `${netNames[gate]}_capture`);
      const shifted = add(Gate.And, [enable, previous], `${netNames[gate]}_shift`);
      assembler.connect(gate, add(Gate.Or, [captured, shifted], `${netNames[gate]}_next`));
      previous = gate;
    }
    return { net: previous, name: pool.claim(`scan_out${suffix}`) };
  });
  const stitched = assembler.finish(`${netlist.name}_scan`, [...outputs, ...ends.map(({ net }) => net)]);
  return {
    netlist: {
      ...stitched,
      inputs: Int32Array.from([...netlist.inputs, ...stitched.inputs.filter((net) => net >= types.length)]),
      flipFlops,
      outputNames: [...outputNames, ...ends.map(({ name }) => name)],
      clock: netlist.clock,
      clocks: netlist.clocks,
      clockOf: netlist.clockOf,
      initial: netlist.initial,
    },
    chains,
  };
}
