import { faninOf, Gate, GATE_NAMES, type Netlist } from '../netlist/netlist.ts';
import { exportNames } from './export-names.ts';
import { identifier, moduleText } from './verilog-syntax.ts';

const FORBIDDEN = /[^!-~]/g;
const CONSTANTS = new Map<number, string>([
  [Gate.Zero, "1'b0"],
  [Gate.One, "1'b1"],
  [Gate.Unknown, "1'bx"],
]);

export function verilogModuleName(name: string): string {
  return identifier(name.replace(FORBIDDEN, '_'));
}

/** One flat module of gate primitives, with a one-bit port for each input and output. */
export function writeNetlistVerilog(netlist: Netlist): string {
  const names = exportNames(netlist, FORBIDDEN, 'none');
  const [nets, outputs, [clock]] = [names.nets, names.outputs, [names.clock]].map((list) =>
    list.map(identifier),
  );
  const inputs = [
    ...(netlist.flipFlops.length > 0 ? [clock] : []),
    ...Array.from(netlist.inputs, (net) => nets[net]),
  ];
  const declarations: string[] = [];
  const statements: string[] = [];
  netlist.types.forEach((type, gate) => {
    if (type === Gate.Input) return;
    const fanin = Array.from(faninOf(netlist, gate), (net) => nets[net]);
    declarations.push(`${type === Gate.FlipFlop ? 'reg' : 'wire'} ${nets[gate]};`);
    if (type === Gate.FlipFlop) statements.push(`always @(posedge ${clock}) ${nets[gate]} <= ${fanin[0]};`);
    else if (CONSTANTS.has(type)) statements.push(`assign ${nets[gate]} = ${CONSTANTS.get(type)};`);
    else {
      statements.push(
        `${type === Gate.Buffer ? 'buf' : GATE_NAMES[type].toLowerCase()} (${[nets[gate], ...fanin].join(', ')});`,
      );
    }
  });
  const aliases = outputs.flatMap((name, index) =>
    name === nets[netlist.outputs[index]] ? [] : `assign ${name} = ${nets[netlist.outputs[index]]};`,
  );
  const ports = [...inputs.map((name) => `input ${name};`), ...outputs.map((name) => `output ${name};`)];
  const name = verilogModuleName(netlist.name);
  return moduleText(name, [...inputs, ...outputs], [ports, declarations, statements, aliases]).join('\n');
}
