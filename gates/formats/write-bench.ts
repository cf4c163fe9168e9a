import { printable } from '../../support/diagnostics.ts';
import { faninOf, Gate, type Netlist } from '../netlist/netlist.ts';

/** By gate type. */
const KEYWORDS = ['INPUT', 'DFF', 'gnd', 'vdd', 'BUFF', 'NOT', 'AND', 'NAND', 'OR', 'NOR', 'XOR', 'XNOR'];

export function writeBench(netlist: Netlist): string {
  const { types, netNames, inputs, outputs } = netlist;
  const lines = [printable(`# ${netlist.name}`)];
  for (const net of inputs) lines.push(`INPUT(${netNames[net]})`);
  for (const net of outputs) lines.push(`OUTPUT(${netNames[net]})`);
  types.forEach((type, gate) => {
    if (type === Gate.Input) return;
    const fanin = Array.from(faninOf(netlist, gate), (net) => netNames[net]);
    lines.push(`${netNames[gate]} = ${KEYWORDS[type]}${fanin.length > 0 ? `(${fanin.join(', ')})` : ''}`);
  });
  return `${lines.join('\n')}\n`;
}
