import { fail, type Position, positionAt, type Source } from '../../support/diagnostics.ts';
import { plural } from '../../support/text.ts';
import { Gate, type GateType } from '../netlist/netlist.ts';

const MAX_NETS = 12_000_000;
export const UNDRIVEN = -1;

export interface ClockUse {
  readonly net: number;
  readonly falling: boolean;
  readonly offset: number;
}

/** One of the three-state drivers of a net. */
export interface BusDriver {
  readonly data: number;
  readonly enable: number;
  readonly offset: number;
}

/** A netlist as a file gives it: in any order, with nets that may be joined, undriven or in loops. */
export class Draft {
  readonly source: Source;
  // By net. An offset is where in the source the net is driven, or else first named.
  readonly names: string[] = [];
  readonly types: number[] = [];
  readonly fanins: (readonly number[])[] = [];
  readonly offsets: number[] = [];
  /** The nets inside cells. */
  readonly hidden = new Set<number>();
  /** Of the outputs of library cells. */
  readonly delays = new Map<number, number>();
  readonly inputs: number[] = [];
  /** Those that stand for a latch have the net that opens it. */
  readonly flipFlops: { readonly net: number; readonly initial: number; readonly enable?: number }[] = [];
  readonly outputs: { readonly net: number; readonly name: string; readonly isInout?: boolean }[] = [];
  readonly clocks: ClockUse[] = [];
  readonly buses = new Map<number, BusDriver[]>();
  /** Resistors, each to 0 or 1. */
  readonly pulls: { net: number; readonly value: number; readonly offset: number }[] = [];
  /** Pairs of nets that are one. */
  readonly joins: { readonly a: number; readonly b: number; readonly offset: number }[] = [];
  private readonly constants: number[] = [];

  constructor(source: Source) {
    this.source = source;
  }

  at(offset: number): Position {
    return positionAt(this.source, offset);
  }

  net(name: string, offset: number): number {
    if (this.names.length >= MAX_NETS) {
      fail(
        `the flattened netlist has more than ${plural(MAX_NETS, 'net')}`,
        'Choose a part with --top.',
        this.at(offset),
      );
    }
    this.types.push(UNDRIVEN);
    this.fanins.push(NO_FANIN);
    this.offsets.push(offset);
    return this.names.push(name) - 1;
  }

  drive(net: number, type: GateType, fanin: readonly number[], offset: number): number {
    if (this.types[net] !== UNDRIVEN) this.refuseSecondDriver(net, offset);
    this.types[net] = type;
    this.fanins[net] = fanin;
    this.offsets[net] = offset;
    return net;
  }

  refuseSecondDriver(net: number, offset: number): never {
    const remedy = `Remove one of its drivers; the other is on line ${this.at(this.offsets[net]).line}.`;
    return fail(`net '${this.names[net]}' is driven twice`, remedy, this.at(offset));
  }

  input(net: number, offset: number): void {
    this.inputs.push(this.drive(net, Gate.Input, NO_FANIN, offset));
  }

  /** `initial` is 0, 1, or 2 for unknown. */
  flipFlop(net: number, next: number, offset: number, initial = 2, enable?: number): void {
    this.flipFlops.push({ net: this.drive(net, Gate.FlipFlop, [next], offset), initial, enable });
  }

  /** The net for 0, 1, or 2 for X. */
  constant(value: number, offset: number): number {
    const type = [Gate.Zero, Gate.One, Gate.Unknown][value];
    return (this.constants[value] ??= this.drive(
      this.net(`const${'01x'[value]}`, offset),
      type,
      NO_FANIN,
      offset,
    ));
  }

  isConstant(net: number): boolean {
    return this.constants.includes(net);
  }

  /** A net inside a cell, named after a net or instance outside it. */
  hiddenNet(owner: string, offset: number): number {
    const net = this.net(`${owner}$${this.hidden.size}`, offset);
    this.hidden.add(net);
    return net;
  }
}

const NO_FANIN: readonly number[] = [];
