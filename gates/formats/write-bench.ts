import { printable } from '../../support/diagnostics.ts';
import { faninOf, Gate, GATE_NAMES, type Netlist } from '../netlist/netlist.ts';
import { exportNames } from './export-names.ts';

/** The format has no X, so a net that is always X is left undriven. */
export function writeBench(netlist: Netlist): string {
  const { nets, outputs } = exportNames(netlist, /[\s\p{Cc}(),=#]/gu, false);
  const lines = [printable(`# ${netlist.name}`)];
  for (const net of netlist.inputs) lines.push(`INPUT(${nets[net]})`);
  for (const name of outputs) lines.push(`OUTPUT(${name})`);
  netlist.types.forEach((type, gate) => {
    if (type === Gate.Input || type === Gate.Unknown) return;
    const fanin = Array.from(faninOf(netlist, gate), (net) => nets[net]);
    lines.push(`${nets[gate]} = ${GATE_NAMES[type]}${fanin.length > 0 ? `(${fanin.join(', ')})` : ''}`);
  });
  netlist.outputs.forEach((net, index) => outputs[index] !== nets[net] && lines.push(`${outputs[index]} = BUFF(${nets[net]})`));
  return `${lines.join('\n')}\n`;
}
