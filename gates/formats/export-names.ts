import { NamePool } from '../../support/names.ts';
import type { Netlist } from '../netlist/netlist.ts';

export interface ExportNames {
  readonly nets: readonly string[];
  /** An output whose name is not that of its net needs a buffer or an assignment. */
  readonly outputs: readonly string[];
  readonly clock: string;
}

/**
 * Distinct names in which each character that a format forbids is an underscore. With `distinctPorts`,
 * no output shares its name with an input or another output.
 */
export function exportNames(netlist: Netlist, forbidden: RegExp, distinctPorts: boolean): ExportNames {
  const { netNames, outputNames, inputs } = netlist;
  const legal = (name: string): string => name.replace(forbidden, '_') || '_';
  const pool = new NamePool(netNames.filter((name) => legal(name) === name));
  const nets = netNames.map((name) => (legal(name) === name ? name : pool.claim(legal(name))));
  const ports = new Set(distinctPorts ? inputs : []);
  const outputs = Array.from(netlist.outputs, (net, index) => {
    const wanted = outputNames?.[index] ?? netNames[net];
    if (wanted !== netNames[net] || ports.has(net)) return pool.claim(legal(wanted));
    if (distinctPorts) ports.add(net);
    return nets[net];
  });
  return { nets, outputs, clock: pool.claim(legal(netlist.clock ?? 'clk')) };
}
