import type { Ties } from '../../gates/atpg/circuit.ts';
import type { Netlist } from '../../gates/netlist/netlist.ts';
import { indexMap } from '../../support/collections.ts';
import { fail } from '../../support/diagnostics.ts';
import { suggest } from '../../support/names.ts';
import { plural } from '../../support/text.ts';

export interface ScanOptions {
  /** Whether every flip-flop is set and observed in each test. */
  readonly scan?: boolean;
  /** Each as `name=0`, `name=1`, or `name=x` for an input or flip-flop that cannot be controlled. */
  readonly tie?: readonly string[];
}

export function columnNames({ inputs, flipFlops, netNames }: Netlist): string[] {
  return [...inputs, ...flipFlops].map((net) => netNames[net]);
}

/** `what` is the subject of the message, as in "this". */
export function requireScan({ name, flipFlops }: Netlist, { scan }: ScanOptions, what = 'this'): void {
  if (flipFlops.length > 0 && !scan) {
    fail(`${name} has ${plural(flipFlops.length, 'flip-flop')}, and ${what} needs full scan`, 'Pass --scan.');
  }
}

export function tiesOf(netlist: Netlist, { scan, tie = [] }: ScanOptions): Ties {
  const columns = indexMap(columnNames(netlist));
  const ties = new Map<number, number>();
  for (const item of tie.flatMap((list) => list.split(/(?<==[01xX]),/))) {
    const [, net, text] =
      /^\s*(.+)=([01xX])$/.exec(item) ?? fail(`'${item}' is not a tie`, 'Write name=0, name=1 or name=x.');
    const column =
      columns.get(net) ??
      fail(
        `${netlist.name} has no input or flip-flop '${net}'`,
        suggest(net, columns.keys(), 'kensa stats --json lists them.'),
      );
    const value = '01x'.indexOf(text.toLowerCase());
    if (column >= netlist.inputs.length && !scan) {
      fail(`${net} is a flip-flop, which only scan can set`, 'Pass --scan, or tie an input.');
    }
    if ((ties.get(column) ?? value) !== value) fail(`${net} is tied to two values`, 'Keep one.');
    ties.set(column, value);
  }
  return ties;
}
