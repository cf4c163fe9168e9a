import { cached } from '../../support/collections.ts';
import { NetlistAssembler } from './assembler.ts';
import { type Literal, type Logic, type LogicNode, not, TRUE, type Word } from './logic.ts';
import { Gate, type GateType, type Netlist } from './netlist.ts';

const USED_PLAIN = 1;
const USED_INVERTED = 2;

/** By kind: the gate, and its inverting twin. */
const GATES = {
  and: [Gate.And, Gate.Nand],
  or: [Gate.Or, Gate.Nor],
  xor: [Gate.Xor, Gate.Xnor],
} as const;

/** Turns logic into a netlist of the gates that reach an output, with few inverters. Every input is kept. */
export function toNetlist(logic: Logic, name: string, outputs: Word): Netlist {
  return mapLogic(logic, name, outputs).netlist;
}

export interface Signal {
  readonly net: number;
  readonly isInverted: boolean;
}

/** The same, with where each literal went, unless it was left out. */
export function mapLogic(
  logic: Logic,
  name: string,
  outputs: Word,
): { netlist: Netlist; signalOf: (literal: Literal) => Signal | undefined } {
  const uses = findUses(logic.nodes, outputs);
  const mapper = new Mapper(logic.nodes);
  logic.nodes.forEach((node, index) => {
    if (node.kind === 'input' || (index > 0 && uses[index])) {
      mapper.place(index, uses[index] === USED_INVERTED);
    }
  });
  logic.nodes.forEach((node, index) => {
    if (node.kind === 'flip-flop' && uses[index]) mapper.connect(index);
  });
  const outputNets = outputs.map((literal) => mapper.netOf(literal));
  return {
    netlist: mapper.assembler.finish(name, outputNets),
    signalOf: (literal) => mapper.signalOf(literal),
  };
}

function findUses(nodes: readonly LogicNode[], outputs: Word): Uint8Array {
  const uses = new Uint8Array(nodes.length);
  const pending = [...outputs];
  for (let literal = pending.pop(); literal !== undefined; literal = pending.pop()) {
    if (!uses[literal >> 1]) pending.push(...nodes[literal >> 1].fanin);
    uses[literal >> 1] |= literal & 1 ? USED_INVERTED : USED_PLAIN;
  }
  return uses;
}

class Mapper {
  readonly assembler = new NetlistAssembler();
  private readonly nets = new Map<Literal, number>();
  private readonly serials = new Map<string, number>();
  private readonly nodes: readonly LogicNode[];

  constructor(nodes: readonly LogicNode[]) {
    this.nodes = nodes;
  }

  place(index: number, inverted: boolean): void {
    const { kind, fanin, origin, name } = this.nodes[index];
    if (kind === 'input') this.nets.set(2 * index, this.add(Gate.Input, [], origin, name));
    else if (kind === 'flip-flop') this.nets.set(2 * index, this.add(Gate.FlipFlop, [0], origin, name));
    else if (kind !== 'constant') {
      this.nets.set(2 * index + +inverted, this.gate(kind, fanin, inverted, origin));
    }
  }

  connect(flipFlop: number): void {
    this.assembler.connect(this.netOf(2 * flipFlop), this.netOf(this.nodes[flipFlop].fanin[0]));
  }

  signalOf(literal: Literal): Signal | undefined {
    const net = this.nets.get(literal) ?? this.nets.get(not(literal));
    return net === undefined ? undefined : { net, isInverted: !this.nets.has(literal) };
  }

  netOf(literal: Literal): number {
    const { origin } = this.nodes[literal >> 1];
    return cached(this.nets, literal, () => {
      if (literal <= TRUE) return this.add(literal === TRUE ? Gate.One : Gate.Zero, [], origin);
      return this.add(Gate.Not, [this.netOf(not(literal))], origin);
    });
  }

  /** Takes the inputs in the polarity that exists already: by De Morgan's laws, or by XOR's symmetry. */
  private gate(kind: keyof typeof GATES, fanin: Word, inverted: boolean, origin: string): number {
    const missing = (literals: Word): number => literals.filter((literal) => !this.nets.has(literal)).length;
    const add = (type: GateType, literals: Word): number => {
      const nets = literals.map((literal) => this.netOf(literal));
      return this.add(type, nets, origin);
    };
    if (kind === 'xor') {
      const present = fanin.map((literal) => (this.nets.has(literal) ? literal : not(literal)));
      return add(GATES.xor[(missing(fanin) + +inverted) % 2], present);
    }
    const opposite = fanin.map(not);
    if (missing(fanin) <= missing(opposite)) return add(GATES[kind][+inverted], fanin);
    return add(GATES[kind === 'and' ? 'or' : 'and'][+!inverted], opposite);
  }

  private add(type: GateType, fanin: readonly number[], origin: string, name?: string): number {
    const serial = (this.serials.get(origin) ?? 0) + 1;
    this.serials.set(origin, serial);
    return this.assembler.add(type, fanin, name ?? `${origin}.${serial}`, origin);
  }
}
