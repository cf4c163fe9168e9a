import { Gate, isInverting, type Netlist } from './netlist.ts';

/** Goldstein's combinational measures, by net. Flip-flops count as inputs and outputs. Infinity means never. */
export interface Scoap {
  /** The effort of setting a net to 0, and to 1. */
  readonly control: readonly [Float64Array, Float64Array];
  readonly observe: Float64Array;
}

export function scoap(netlist: Netlist): Scoap {
  const control = controllability(netlist);
  return { control, observe: observability(netlist, control) };
}

/** The input value that decides a gate alone. */
function controllingValue(type: number): number {
  return +(type === Gate.Or || type === Gate.Nor);
}

function controllability({ types, firstPin, pinNets }: Netlist): [Float64Array, Float64Array] {
  const [zero, one] = [0, 1].map(() => new Float64Array(types.length).fill(1));
  const costs: [Float64Array, Float64Array] = [zero, one];
  types.forEach((type, gate) => {
    if (type === Gate.Zero || type === Gate.Unknown) one[gate] = Infinity;
    if (type === Gate.One || type === Gate.Unknown) zero[gate] = Infinity;
    if (type < Gate.Buffer) return;
    // For XOR: the cheapest even and odd inputs. Otherwise: one controlling input, and none.
    const deciding = type >= Gate.Xor ? 0 : controllingValue(type);
    let [first, second] = type >= Gate.Xor ? [0, Infinity] : [Infinity, 0];
    for (const net of pinNets.subarray(firstPin[gate], firstPin[gate + 1])) {
      [first, second] =
        type >= Gate.Xor
          ? [Math.min(first + zero[net], second + one[net]), Math.min(first + one[net], second + zero[net])]
          : [Math.min(first, costs[deciding][net]), second + costs[1 - deciding][net]];
    }
    const value = deciding ^ +isInverting(type);
    costs[value][gate] = first + 1;
    costs[1 - value][gate] = second + 1;
  });
  return costs;
}

function observability(
  { types, firstPin, pinNets, outputs, flipFlops }: Netlist,
  costs: Scoap['control'],
): Float64Array {
  const observe = new Float64Array(types.length).fill(Infinity);
  for (const net of outputs) observe[net] = 0;
  for (const gate of flipFlops) observe[pinNets[firstPin[gate]]] = 0;
  const before = new Float64Array(pinNets.length);
  for (let gate = types.length - 1; gate >= 0; gate--) {
    const type = types[gate];
    if (type < Gate.Buffer) continue;
    const opening = (net: number): number =>
      type >= Gate.Xor ? Math.min(costs[0][net], costs[1][net]) : costs[1 - controllingValue(type)][net];
    // The other pins are summed from both ends, as subtracting from the total fails with an infinite cost.
    for (let pin = firstPin[gate] + 1; pin < firstPin[gate + 1]; pin++) {
      before[pin] = before[pin - 1] + opening(pinNets[pin - 1]);
    }
    let after = 0;
    for (let pin = firstPin[gate + 1] - 1; pin >= firstPin[gate]; pin--) {
      observe[pinNets[pin]] = Math.min(observe[pinNets[pin]], observe[gate] + before[pin] + after + 1);
      after += opening(pinNets[pin]);
    }
  }
  return observe;
}
