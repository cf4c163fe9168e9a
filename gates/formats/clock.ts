import { unique } from '../../support/collections.ts';
import { fail, type Warn } from '../../support/diagnostics.ts';
import { Gate } from '../netlist/netlist.ts';
import { type Draft, UNDRIVEN } from './draft.ts';

const NAMES_SHOWN = 8;

/** Finds the one clock. `tree` has the nets that do nothing but carry it, which are left out of the netlist. */
export function findClock(draft: Draft, warn?: Warn): { name?: string; tree: Set<number> } {
  const { names, types, fanins } = draft;
  const carriers = new Set<number>();
  const edges = new Map<string, { root: number; offset: number }>();
  for (const use of draft.clocks) {
    let { net: root, falling } = use;
    for (
      let steps = 0;
      (types[root] === Gate.Buffer || types[root] === Gate.Not) && steps < types.length;
      steps++
    ) {
      carriers.add(root);
      falling = falling !== (types[root] === Gate.Not);
      [root] = fanins[root];
    }
    const edge = `${falling ? 'falling ' : ''}'${names[root]}'`;
    if (!edges.has(edge)) edges.set(edge, { root, offset: use.offset });
  }
  const [first, second] = edges.values();
  if (!first) return { tree: carriers };
  if (second) {
    const list =
      [...edges.keys()].slice(0, NAMES_SHOWN).join(', ') + (edges.size > NAMES_SHOWN ? ', ...' : '');
    fail(
      `the netlist has ${edges.size} clocks: ${list}`,
      'Put every flip-flop on one edge of one clock; turn gated clocks into enables.',
      draft.at(second.offset),
    );
  }
  const name = names[first.root];
  if (types[first.root] !== Gate.Input && types[first.root] !== UNDRIVEN) {
    fail(
      `the clock '${name}' comes from logic, not from an input`,
      'Turn the gated clock into an enable.',
      draft.at(draft.offsets[first.root]),
    );
  }
  const tree = withoutDataUses(draft, carriers.add(first.root));
  if (!tree.has(first.root)) {
    warn?.({
      message: `the clock '${name}' is also used as data; there it is an ordinary input`,
      at: draft.at(first.offset),
    });
  }
  return { name, tree };
}

function withoutDataUses({ fanins, outputs }: Draft, carriers: Set<number>): Set<number> {
  const read = fanins.flatMap((fanin, net) =>
    carriers.has(net) ? [] : fanin.filter((source) => carriers.has(source)),
  );
  const pending = unique([...read, ...outputs.map(({ net }) => net)]);
  for (const net of pending) {
    if (carriers.delete(net)) pending.push(...fanins[net]);
  }
  return carriers;
}
