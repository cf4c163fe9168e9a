import { Gate, isInverting, type Netlist } from '../netlist/netlist.ts';
import { X } from '../patterns/patterns.ts';
import { exportNames, type NamedGate, namedGates } from './export-names.ts';

const FORBIDDEN = /[\s\p{Cc}#\\=]/gu;
const UNKNOWN_INITIAL = 3;

/** Latches are on the implicit clock. */
export function writeBlif(netlist: Netlist): string {
  const names = exportNames(netlist, FORBIDDEN, 'inputs');
  const lines = [
    `.model ${netlist.name.replace(FORBIDDEN, '_')}`,
    ['.inputs', ...Array.from(netlist.inputs, (net) => names.nets[net])].join(' '),
    ['.outputs', ...names.outputs].join(' '),
  ];
  let flipFlop = 0;
  for (const gate of namedGates(netlist, names)) {
    if (gate.type === Gate.FlipFlop) {
      const initial = netlist.initial?.[flipFlop++] ?? X;
      lines.push(`.latch ${gate.inputs[0]} ${gate.output} ${initial === X ? UNKNOWN_INITIAL : initial}`);
    } else {
      lines.push(['.names', ...gate.inputs, gate.output].join(' '), ...coverOf(gate));
    }
  }
  return `${lines.join('\n')}\n.end\n`;
}

function coverOf({ type, inputs }: NamedGate): string[] {
  const value = +!isInverting(type);
  if (type < Gate.Buffer) return type === Gate.One ? ['1'] : [];
  if (type >= Gate.Xor) return value ? ['01 1', '10 1'] : ['00 1', '11 1'];
  const isOr = type === Gate.Or || type === Gate.Nor;
  return [isOr ? `${'0'.repeat(inputs.length)} ${1 - value}` : `${'1'.repeat(inputs.length)} ${value}`];
}
