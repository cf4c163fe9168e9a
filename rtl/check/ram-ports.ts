import type { YosysBit } from '../../gates/formats/read-yosys-json.ts';
import { resize } from '../../support/bits.ts';
import { chunks, range, repeat } from '../../support/collections.ts';
import { parameterBits, parameterOf } from '../import/elaboration.ts';
import { ADDRESS_BITS, type Gate, type GateModule, RAM, type ValueAlgebra } from './gate-module.ts';

const UNKNOWN = 2;

/** Three-valued logic on 0, 1 and `UNKNOWN`. */
const TERNARY: ValueAlgebra = {
  zero: 0,
  not: (a) => (a === UNKNOWN ? a : 1 - a),
  and: (a, b) => (a === 0 || b === 0 ? 0 : Math.max(a, b)),
  or: (a, b) => (a === 1 || b === 1 ? 1 : Math.max(a, b)),
  xor: (a, b) => (a === UNKNOWN || b === UNKNOWN ? UNKNOWN : a ^ b),
  fresh: () => UNKNOWN,
};

const PORT_FLAGS = ['WR_CLK_ENABLE', 'WR_CLK_POLARITY', 'WR_WIDE_CONTINUATION'];

/**
 * Returns the RAMs and black boxes of a module, in a form in which twins are alike. A RAM has addresses of one width, and
 * lacks the write ports that never write while the nets of `low` are, such as that of the memory test.
 */
export function comparableParts(module: GateModule, low: readonly YosysBit[]): Map<string, Gate> {
  const parts = [...module.parts];
  if (parts.every(([, { type }]) => type !== RAM)) return module.parts;
  const { high } = module.evaluate(TERNARY, {
    given: new Map(low.map((bit) => [bit, 0])),
    givenLow: new Map(),
    read: (_, __, width) => repeat(UNKNOWN, width),
  });
  return new Map(parts.map(([name, part]) => [name, part.type === RAM ? withLivePorts(part, high) : part]));
}

function withLivePorts(ram: Gate, valueOf: (bit: YosysBit) => number): Gate {
  const count = parameterOf(ram, 'WR_PORTS');
  const ofPort = (pin: string, port: number): YosysBit[] =>
    chunks(ram.connections[pin], ram.connections[pin].length / count)[port];
  const live = range(count).filter((port) => ofPort('WR_EN', port).some(valueOf));
  const picked = (name: string, places: readonly number[]): [string, string] => {
    const bits = parameterBits(ram, name);
    return [name, places.map((place) => bits[place]).join('')];
  };
  const pairs = live.flatMap((port) => live.map((other) => port * count + other));
  const flags = [...PORT_FLAGS.map((name) => picked(name, live)), picked('WR_PRIORITY_MASK', pairs)];
  const pins = ['WR_CLK', 'WR_EN', 'WR_DATA'].map((pin) => [pin, live.flatMap((port) => ofPort(pin, port))]);
  const addresses = live.flatMap((port) => resize(ofPort('WR_ADDR', port), ADDRESS_BITS, '0'));
  return {
    ...ram,
    parameters: {
      ...ram.parameters,
      ...Object.fromEntries(flags),
      WR_PORTS: live.length,
      ABITS: ADDRESS_BITS,
    },
    connections: { ...ram.connections, ...Object.fromEntries(pins), WR_ADDR: addresses },
  };
}
