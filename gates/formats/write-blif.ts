import { NamePool } from '../../support/names.ts';
import { faninOf, Gate, isInverting, type Netlist } from '../netlist/netlist.ts';
import { X } from '../patterns/patterns.ts';
import { exportNames } from './export-names.ts';

const FORBIDDEN = /[\s\p{Cc}#\\=]/gu;

/** Latches are on the implicit clock. The format has no X, so a net that is always X is left undriven. */
export function writeBlif(netlist: Netlist): string {
  const { nets, outputs } = exportNames(netlist, FORBIDDEN, false);
  const pool = new NamePool([...nets, ...outputs]);
  const lines = [
    `.model ${netlist.name.replace(FORBIDDEN, '_')}`,
    ['.inputs', ...Array.from(netlist.inputs, (net) => nets[net])].join(' '),
    ['.outputs', ...outputs].join(' '),
  ];
  netlist.flipFlops.forEach((gate, index) => {
    const initial = netlist.initial?.[index] ?? X;
    lines.push(`.latch ${nets[faninOf(netlist, gate)[0]]} ${nets[gate]} ${initial === X ? 3 : initial}`);
  });
  netlist.types.forEach((type, gate) => {
    const fanin = Array.from(faninOf(netlist, gate), (net) => nets[net]);
    if (type === Gate.Zero || type === Gate.One) lines.push(`.names ${nets[gate]}${type === Gate.One ? '\n1' : ''}`);
    else if (type >= Gate.Buffer) lines.push(covers(type, fanin, nets[gate], pool));
  });
  netlist.outputs.forEach((net, index) => outputs[index] !== nets[net] && lines.push(covers(Gate.Buffer, [nets[net]], outputs[index], pool)));
  return `${lines.join('\n')}\n.end\n`;
}

/** A wide XOR becomes a chain, as its cover would double with each input. */
function covers(type: number, fanin: readonly string[], output: string, pool: NamePool): string {
  const value = +!isInverting(type);
  if (type < Gate.Xor || fanin.length === 1) {
    const isOr = type === Gate.Or || type === Gate.Nor;
    return `.names ${fanin.join(' ')} ${output}\n${(isOr ? '0' : '1').repeat(fanin.length)} ${isOr ? 1 - value : value}`;
  }
  const partials = [fanin[0], ...fanin.slice(2).map(() => pool.claim(output)), output];
  const rows = (step: number): string => (step === fanin.length - 2 && !value ? '00 1\n11 1' : '01 1\n10 1');
  return fanin.slice(1).map((net, step) => `.names ${partials[step]} ${net} ${partials[step + 1]}\n${rows(step)}`).join('\n');
}
