import { printable } from '../../support/diagnostics.ts';
import { GATE_NAMES, type Netlist } from '../netlist/netlist.ts';
import { exportNames, namedGates } from './export-names.ts';

export function writeBench(netlist: Netlist): string {
  const names = exportNames(netlist, /[\s\p{Cc}(),=#]/gu, 'any');
  const lines = [printable(`# ${netlist.name}`)];
  for (const net of netlist.inputs) lines.push(`INPUT(${names.nets[net]})`);
  for (const name of names.outputs) lines.push(`OUTPUT(${name})`);
  for (const { type, output, inputs } of namedGates(netlist, names)) {
    lines.push(`${output} = ${GATE_NAMES[type]}${inputs.length > 0 ? `(${inputs.join(', ')})` : ''}`);
  }
  return `${lines.join('\n')}\n`;
}
