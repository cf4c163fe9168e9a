import { cached, groupBy, sameItems } from '../../support/collections.ts';
import { fail } from '../../support/diagnostics.ts';
import { Gate, type GateType } from '../netlist/netlist.ts';
import {
  type Cell,
  type CellState,
  choice,
  combine,
  constant,
  type Formula,
  not,
  pin,
  pinsIn,
} from './cell.ts';
import type { Draft } from './draft.ts';

/** By operator: its gate, and the inverting one. */
const GATES = { and: [Gate.And, Gate.Nand], or: [Gate.Or, Gate.Nor], xor: [Gate.Xor, Gate.Xnor] } as const;

export interface Placement {
  /** What nets inside the cell are named after. */
  readonly name: string;
  /** By pin. An input that is left out floats; an output that is left out is not built. */
  readonly nets: ReadonlyMap<string, number>;
  readonly offset: number;
  /** Of a flip-flop: 0, 1, or 2 for unknown. */
  readonly initial?: number;
}

/** Adds a cell's gates to a draft. Each pin is one sink of its net, so that it has one line for faults. */
export function instantiate(draft: Draft, cell: Cell, placement: Placement): void {
  if (cell.problem) {
    fail(
      `cell '${cell.name}' cannot be simulated: ${cell.problem}`,
      'Map it to plainer cells.',
      draft.at(placement.offset),
    );
  }
  new Instance(draft, cell, placement).build();
}

const repeatedPins = new WeakMap<Cell, Set<string>>();

function pinsUsedTwice(cell: Cell): Set<string> {
  if (!repeatedPins.has(cell)) {
    const { outputs, state } = cell;
    const inState = state ? [visibleBit(state), nextBit(state), openingOf(state)] : [];
    const uses = [...outputs.flatMap(({ formula, threeState }) => [formula, threeState]), ...inState].flatMap(
      pinsIn,
    );
    repeatedPins.set(
      cell,
      new Set([...groupBy(uses, (name) => name)].filter(([, all]) => all.length > 1).map(([name]) => name)),
    );
  }
  return repeatedPins.get(cell)!;
}

const STORED = pin('stored bit');
const OPEN = pin('latch open');

/** Set and reset act at once, and still hold at the next edge. */
function forced(value: Formula, { clear, preset, whenBoth = 0 }: CellState): Formula {
  const set = (bit: Formula): Formula => (preset ? combine('or', [bit, preset]) : bit);
  const cleared = (bit: Formula): Formula => (clear ? combine('and', [bit, not(clear)]) : bit);
  if (whenBoth === 1) return set(cleared(value));
  const conflict = whenBoth === 2 && clear && preset ? [combine('and', [clear, preset, constant(2)])] : [];
  return combine('or', [cleared(set(value)), ...conflict]);
}

/** A latch shows its input while it is enabled, and keeps what it showed at the end of the cycle. */
function visibleBit(state: CellState): Formula {
  return forced(openingOf(state) ? choice(OPEN, state.next, STORED) : STORED, state);
}

function openingOf({ kind, trigger }: CellState): Formula | undefined {
  return kind === 'latch' ? trigger : undefined;
}

function nextBit(state: CellState): Formula {
  return state.kind === 'latch' ? pin(state.names[0]) : forced(state.next, state);
}

class Instance {
  private readonly draft: Draft;
  private readonly cell: Cell;
  private readonly placement: Placement;
  private readonly inner = new Map<string, number>();

  constructor(draft: Draft, cell: Cell, placement: Placement) {
    this.draft = draft;
    this.cell = cell;
    this.placement = placement;
  }

  build(): void {
    const { draft, cell } = this;
    const { nets, offset } = this.placement;
    const outputs = cell.outputs.filter(({ name }) => nets.has(name));
    for (const { name, delay } of outputs) {
      if (delay) draft.delays.set(nets.get(name)!, delay);
    }
    const direct = cell.state && this.buildState(cell.state, outputs);
    for (const { name, formula, threeState, isPull } of outputs.filter((output) => output !== direct)) {
      const net = nets.get(name)!;
      if (isPull && formula.kind === 'constant') draft.pulls.push({ net, value: formula.value, offset });
      else if (!threeState) this.drive(net, formula);
      else {
        cached(draft.buses, net, () => []).push({
          data: this.buffered(formula),
          enable: this.buffered(not(threeState)),
          offset,
        });
      }
    }
  }

  /** The flip-flop of a plain cell drives the output itself, as in a `.bench` file. That output is returned. */
  private buildState(state: CellState, outputs: Cell['outputs']): Cell['outputs'][number] | undefined {
    const { offset, initial, nets } = this.placement;
    const [bit] = state.names;
    const visible = visibleBit(state);
    const isPlain =
      visible === STORED &&
      outputs.length === 1 &&
      !state.names.some((name) => pinsIn(state.next).includes(name));
    const direct = outputs.find(
      ({ formula, threeState }) => isPlain && !threeState && formula.kind === 'pin' && formula.name === bit,
    );
    const stored = direct ? nets.get(direct.name)! : this.hiddenNet();
    this.inner.set('stored bit', stored);
    const opening = openingOf(state);
    const enable = opening && cached(this.inner, 'latch open', () => this.buffered(opening));
    this.inner.set(bit, this.netOf(visible));
    this.draft.flipFlop(stored, this.netOf(nextBit(state)), offset, initial, enable);
    if (state.kind === 'flip-flop' && state.trigger) this.addClock(state.trigger);
    return direct;
  }

  private addClock(trigger: Formula): void {
    const { offset, nets } = this.placement;
    const edge = trigger.kind === 'not' ? trigger.operand : trigger;
    const net = edge.kind === 'pin' ? nets.get(edge.name) : this.netOf(edge);
    if (net === undefined) {
      fail(`the clock of '${this.placement.name}' is not connected`, 'Connect it.', this.draft.at(offset));
    }
    this.draft.clocks.push({ net, falling: edge !== trigger, offset });
  }

  private hiddenNet(): number {
    return this.draft.hiddenNet(this.placement.name, this.placement.offset);
  }

  private buffered(formula: Formula): number {
    return this.drive(this.hiddenNet(), formula);
  }

  private netOf(formula: Formula): number {
    return formula.kind === 'pin' ? this.pinNet(formula.name) : this.buffered(formula);
  }

  private pinNet(name: string): number {
    const { draft, cell } = this;
    const { nets, offset } = this.placement;
    return cached(this.inner, name, () => {
      if (name === cell.state?.names[1]) return this.buffered(not(pin(cell.state.names[0])));
      const outer = nets.get(name) ?? draft.net(`${this.placement.name}.${name}`, offset);
      return pinsUsedTwice(cell).has(name)
        ? draft.drive(this.hiddenNet(), Gate.Buffer, [outer], offset)
        : outer;
    });
  }

  private drive(net: number, formula: Formula): number {
    const { type, operands } = topGateOf(formula);
    return this.draft.drive(
      net,
      type,
      operands.map((operand) => this.netOf(operand)),
      this.placement.offset,
    );
  }
}

function topGateOf(formula: Formula): { type: GateType; operands: readonly Formula[] } {
  const inverted = formula.kind === 'not';
  const body = inverted ? formula.operand : formula;
  if (body.kind === 'constant') {
    return { type: [Gate.Zero, Gate.One, Gate.Unknown][body.value], operands: [] };
  }
  if (body.kind === 'pin' || body.kind === 'not') {
    return { type: inverted ? Gate.Not : Gate.Buffer, operands: [body] };
  }
  const negated = body.operands.flatMap((operand) => (operand.kind === 'not' ? operand.operand : []));
  if (body.kind === 'xor' || negated.length < body.operands.length) {
    return { type: GATES[body.kind][+inverted], operands: body.operands };
  }
  return { type: GATES[body.kind === 'and' ? 'or' : 'and'][+!inverted], operands: negated };
}

const plainGates = new WeakMap<Cell, GateType | undefined>();

/** The gate that a cell is, if it is just one, over all its inputs in order. That is quicker to add. */
export function plainGateOf(cell: Cell): GateType | undefined {
  if (!plainGates.has(cell)) {
    const { type, operands } = topGateOf(cell.outputs[0].formula);
    const names = operands.map((operand) => (operand.kind === 'pin' ? operand.name : ''));
    plainGates.set(cell, sameItems(names, cell.inputs) ? type : undefined);
  }
  return plainGates.get(cell);
}
