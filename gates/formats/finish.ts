import { cached, range } from '../../support/collections.ts';
import { fail, type Warn } from '../../support/diagnostics.ts';
import { topologicalOrder } from '../../support/graph.ts';
import { NamePool } from '../../support/names.ts';
import { startOf } from '../../support/text.ts';
import { NetlistAssembler } from '../netlist/assembler.ts';
import { Gate, type GateType, type Netlist } from '../netlist/netlist.ts';
import { resolveBuses } from './buses.ts';
import { findClock } from './clock.ts';
import { type BusDriver, type Draft, UNDRIVEN } from './draft.ts';

const SUPPLY = /^(gnd|vdd|vss|vcc|vpwr|vgnd)$/i;
const NAMES_SHOWN = 12;
const NONE: readonly number[] = [];

export interface FinishOptions {
  readonly name: string;
  /** Whether the file's own names are already all different, and no net was added to them. */
  readonly distinctNames?: boolean;
  /** Whether inputs named like a supply that drive nothing are left out. */
  readonly dropsSupplies?: boolean;
  readonly warn?: Warn;
}

/** Joins nets, finds the clock, checks for loops and puts the gates in order. */
export function finish(draft: Draft, options: FinishOptions): Netlist {
  if (draft.outputs.length === 0 && draft.flipFlops.length === 0) {
    fail(
      'the netlist has no outputs',
      'Declare them, or check whether the file is cut off.',
      startOf(draft.source),
    );
  }
  const outputNames = draft.outputs.map(({ name }) => name);
  if (draft.joins.length > 0) joinNets(draft);
  resolveBuses(draft);
  const clock = findClock(draft, options.warn);
  const kept = keptNets(draft, clock.tree, options);
  const order = orderNets(draft).filter(
    (net) => kept[net] && draft.types[net] !== Gate.Input && draft.types[net] !== Gate.FlipFlop,
  );
  const sources = [...draft.inputs, ...draft.flipFlops.map(({ net }) => net)].filter((net) => kept[net]);
  const netlist = assemble(draft, [...sources, ...order], options);
  return {
    ...netlist,
    outputNames,
    clock: clock.name,
    initial: Uint8Array.from(draft.flipFlops, ({ initial }) => initial),
  };
}

/** Each set of joined nets becomes the one that is driven, under the name of an output if it has one. */
function joinNets(draft: Draft): void {
  const { types, names, fanins, outputs, clocks, buses } = draft;
  const parent = Int32Array.from(types.keys());
  const find = (start: number): number => {
    let net = start;
    for (; parent[net] !== net; net = parent[net]) parent[net] = parent[parent[net]];
    return net;
  };
  for (const { a, b, offset } of draft.joins) {
    const [first, second] = [find(a), find(b)].sort(
      (x, y) => +(types[y] !== UNDRIVEN) - +(types[x] !== UNDRIVEN) || x - y,
    );
    if (first !== second && types[second] !== UNDRIVEN) {
      draft.refuseSecondDriver(types[a] === UNDRIVEN ? first : a, offset);
    }
    parent[second] = first;
  }
  fanins.forEach((fanin, net) => fanin.length > 0 && (fanins[net] = fanin.map(find)));
  clocks.forEach((use, index) => (clocks[index] = { ...use, net: find(use.net) }));
  for (let index = outputs.length - 1; index >= 0; index--) {
    const net = find(outputs[index].net);
    if (types[net] !== Gate.Input && !draft.isConstant(net)) names[net] = outputs[index].name;
    outputs[index] = { ...outputs[index], net };
  }
  for (const pull of draft.pulls) pull.net = find(pull.net);
  const drivers = [...buses];
  buses.clear();
  for (const [net, list] of drivers) cached(buses, find(net), (): BusDriver[] => []).push(...list);
}

/** A net that is neither driven nor read is dropped. One that is only read becomes X, with a warning. */
function keptNets(
  draft: Draft,
  clockTree: ReadonlySet<number>,
  { dropsSupplies, warn }: FinishOptions,
): Uint8Array {
  const { types, names, fanins } = draft;
  const read = new Uint8Array(types.length);
  for (let net = 0; net < types.length; net++) {
    for (const source of fanins[net]) read[source] = 1;
  }
  for (const { net } of draft.outputs) read[net] = 1;
  const kept = read.map((isRead, net) => +(isRead === 1 || types[net] !== UNDRIVEN));
  for (const net of clockTree) kept[net] = 0;
  for (const net of draft.inputs) kept[net] &= +!(dropsSupplies && !read[net] && SUPPLY.test(names[net]));
  const undriven = range(types.length).filter((net) => kept[net] && types[net] === UNDRIVEN);
  if (undriven.length === 0) return kept;
  if (draft.outputs.length > 0 && draft.outputs.every(({ net }) => types[net] === UNDRIVEN)) {
    fail(
      'nothing drives any output',
      'Check whether the file is cut off.',
      draft.at(draft.offsets[draft.outputs[0].net]),
    );
  }
  const message = `nothing drives ${listOf(
    undriven.map((net) => `'${names[net]}'`),
    ', ',
  )}; that is simulated as X`;
  warn?.({ message, at: draft.at(draft.offsets[undriven[0]]) });
  for (const net of undriven) types[net] = Gate.Unknown;
  return kept;
}

function listOf(items: readonly string[], separator: string): string {
  return (
    items.slice(0, NAMES_SHOWN).join(separator) +
    (items.length > NAMES_SHOWN ? `${separator}... (${items.length} in all)` : '')
  );
}

/**
 * Depth first from the flip-flops and outputs, so that the gates of one cone stand together. Faults are
 * grouped in this order, and neighbours share their events.
 */
function orderNets(draft: Draft): number[] {
  const { types, fanins, names } = draft;
  const roots = [...draft.flipFlops.map(({ net }) => fanins[net][0]), ...draft.outputs.map(({ net }) => net)];
  const ordering = topologicalOrder(
    types.length,
    (net) => (types[net] === Gate.FlipFlop ? NONE : fanins[net]),
    roots,
  );
  if ('order' in ordering) return ordering.order;
  const visible = ordering.loop.filter((net) => !draft.hidden.has(net));
  const loop = listOf(
    [...visible, visible[0]].map((net) => names[net]),
    ' -> ',
  );
  return fail(
    `combinational loop: ${loop}`,
    'Break it with a flip-flop.',
    draft.at(draft.offsets[visible[0] ?? ordering.loop[0]]),
  );
}

function assemble(draft: Draft, order: readonly number[], { name, distinctNames }: FinishOptions): Netlist {
  const { types, fanins, names } = draft;
  const ids = new Int32Array(types.length);
  order.forEach((net, id) => (ids[net] = id));
  const assembler = new NetlistAssembler();
  const pool = distinctNames ? undefined : new NamePool();
  for (const net of order) {
    assembler.add(
      types[net] as GateType,
      fanins[net].map((source) => ids[source]),
      pool?.claim(names[net]) ?? names[net],
      name,
    );
  }
  const netlist = assembler.finish(
    name,
    draft.outputs.map(({ net }) => ids[net]),
  );
  const buses = [...draft.buses]
    .filter(([, drivers]) => drivers.length > 1)
    .map(([net, drivers]) => ({ net: ids[net], enables: drivers.map(({ enable }) => ids[enable]) }));
  const latches = draft.flipFlops.flatMap(({ enable }, place) =>
    enable === undefined ? [] : { place, enable: ids[enable] },
  );
  return {
    ...netlist,
    ...(draft.hidden.size > 0 && { hidden: Uint8Array.from(order, (net) => +draft.hidden.has(net)) }),
    ...(draft.delays.size > 0 && { delays: Float32Array.from(order, (net) => draft.delays.get(net) ?? 0) }),
    ...(buses.length > 0 && { buses }),
    ...(latches.length > 0 && { latches }),
  };
}
