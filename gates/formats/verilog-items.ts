import { unique } from '../../support/collections.ts';
import { Gate, type GateType } from '../netlist/netlist.ts';
import { type Cell, type CellOutput, not, pin, pinsIn, pullCell } from './cell.ts';
import { type Connection, type Item, LOCAL } from './hierarchy.ts';
import type { Scanner } from './scanner.ts';
import { type Bit, fitted, type Vector } from './verilog-expressions.ts';

const GATES = new Map<string, GateType>(
  Object.entries({
    and: Gate.And,
    nand: Gate.Nand,
    or: Gate.Or,
    nor: Gate.Nor,
    xor: Gate.Xor,
    xnor: Gate.Xnor,
    buf: Gate.Buffer,
    not: Gate.Not,
  }),
);
const THREE_STATE = new Map(
  ['bufif0', 'bufif1', 'notif0', 'notif1'].map((name) => [name, threeStateCell(name)]),
);
const PULLS = ['pulldown', 'pullup'];

function threeStateCell(name: string): Cell {
  const formula = name.startsWith('not') ? not(pin('A')) : pin('A');
  return {
    name,
    inputs: ['A', 'E'],
    outputs: [{ name: 'Y', formula, threeState: name.endsWith('1') ? not(pin('E')) : pin('E') }],
  };
}

export function isPrimitive(name: string): boolean {
  return GATES.has(name) || THREE_STATE.has(name) || PULLS.includes(name);
}

/** The gates, cells and joins that the statements of a Verilog module stand for. */
export class VerilogItems {
  readonly list: Item[] = [];
  /** Where the statement that is being read starts. */
  offset = 0;
  private readonly scanner: Scanner;
  private readonly netNames: string[];

  constructor(scanner: Scanner, netNames: string[]) {
    this.scanner = scanner;
    this.netNames = netNames;
  }

  assign(targets: readonly number[], value: Vector): void {
    fitted(value, targets.length).forEach((bit, index) => {
      if (typeof bit !== 'number') this.drive(bit, targets[index]);
      else if (bit !== LOCAL.open) {
        this.list.push({ kind: 'join', a: targets[index], b: bit, offset: this.offset });
      }
    });
  }

  netOf(bit: Bit): number {
    return typeof bit === 'number'
      ? bit
      : this.drive(bit, this.netNames.push(`expression${this.list.length}`) - 1);
  }

  store(cell: Cell, targets: readonly number[], value: Vector, trigger: number): void {
    fitted(value, targets.length).forEach((bit, index) =>
      this.addCell(cell, [this.netOf(bit), trigger, targets[index]]),
    );
  }

  pull(nets: readonly number[], value: number): void {
    for (const net of nets) this.addCell(pullCell(value), [net]);
  }

  /** `buf` and `not` may have several outputs; the others have one, and it comes first. */
  primitive(name: string, connections: readonly Connection[]): void {
    if (PULLS.includes(name)) {
      return this.pull(
        connections.flatMap(({ nets }) => nets),
        PULLS.indexOf(name),
      );
    }
    const { offset } = this;
    const nets = connections.map((connection) => connection.nets.at(-1) ?? LOCAL.open);
    const cell = THREE_STATE.get(name);
    if (cell ? nets.length !== 3 : nets.length < 2) {
      this.scanner.refuse(
        `this ${name} has too few or too many terminals`,
        'Give the output, then the inputs.',
        offset,
      );
    }
    if (cell) return this.addCell(cell, [nets[1], nets[2], nets[0]]);
    const type = GATES.get(name) ?? Gate.Buffer;
    const split = type >= Gate.And ? 1 : nets.length - 1;
    for (const output of nets.slice(0, split)) {
      this.list.push({ kind: 'gate', type, output, inputs: nets.slice(split), offset });
    }
  }

  private drive(bit: Exclude<Bit, number>, net: number): number {
    const output: CellOutput =
      bit.kind === 'driver'
        ? { name: 'out', formula: bit.data, threeState: not(bit.enable) }
        : { name: 'out', formula: bit };
    const inputs = unique([output.formula, output.threeState].flatMap(pinsIn));
    this.addCell({ name: 'assign', inputs, outputs: [output] }, [...inputs.map(Number), net]);
    return net;
  }

  private addCell(cell: Cell, nets: readonly number[]): void {
    this.list.push({ kind: 'cell', cell, nets, offset: this.offset });
  }
}
