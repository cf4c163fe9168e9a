import { NetlistAssembler } from './assembler.ts';
import { faninOf, Gate, type GateType, type Netlist } from './netlist.ts';

/**
 * Feeds the outputs of one circuit to the first inputs of another, whose further inputs stay inputs.
 * `faultOf` gives the number that a fault of the first circuit has in the whole.
 */
export function compose(
  first: Netlist,
  second: Netlist,
): { netlist: Netlist; faultOf: (fault: number) => number } {
  const assembler = new NetlistAssembler();
  const offset = first.types.length;
  const fed = new Map(
    [...second.inputs.subarray(0, first.outputs.length)].map((net, index) => [net, first.outputs[index]]),
  );
  const copy = (netlist: Netlist, gate: number, type: number, fanin: Iterable<number>): number =>
    assembler.add(
      type as GateType,
      fanin,
      `${netlist.name}/${netlist.netNames[gate]}`,
      netlist.originNames[netlist.origins[gate]],
    );
  first.types.forEach((type, gate) => copy(first, gate, type, faninOf(first, gate)));
  second.types.forEach((type, gate) => {
    const driver = fed.get(gate);
    if (driver === undefined) {
      copy(
        second,
        gate,
        type,
        faninOf(second, gate).map((net) => net + offset),
      );
    } else copy(second, gate, Gate.Buffer, [driver]);
  });
  const netlist = assembler.finish(
    first.name,
    [...second.outputs].map((net) => net + offset),
  );
  const lineOf = (line: number): number => {
    const pin = line - offset;
    if (pin < 0) return line;
    const output = pin - first.pinNets.length;
    return netlist.types.length + (output < 0 ? pin : netlist.firstPin[offset + second.inputs[output]]);
  };
  return { netlist, faultOf: (fault) => 2 * lineOf(fault >> 1) + (fault & 1) };
}
