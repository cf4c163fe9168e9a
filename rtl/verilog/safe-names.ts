import { NamePool } from '../../support/names.ts';
import { type Design, signalNames } from '../design/design.ts';

/** Verilator rejects these as names of signals, even when they are escaped. */
export function isRejectedName(name: string): boolean {
  return ['mailbox', 'process', 'semaphore', 'super', 'this'].includes(name);
}

/** The signals that have another name in Verilog: the rejected words, with `_in` or `_out` after them. */
export function renamedSignals(design: Design): Map<string, string> {
  const names = signalNames(design);
  const pool = new NamePool([design.name, ...names]);
  const isOutput = (name: string): boolean => design.outputs.some((output) => output.name === name);
  return new Map(
    names
      .filter(isRejectedName)
      .map((name) => [name, pool.claim(`${name}_${isOutput(name) ? 'out' : 'in'}`)]),
  );
}

export function withToolSafeNames(design: Design): Design {
  const names = renamedSignals(design);
  if (names.size === 0) return design;
  const safe = (name: string): string => names.get(name) ?? name;
  const renamed = <Item extends { readonly name: string }>(item: Item): Item => ({
    ...item,
    name: safe(item.name),
  });
  return {
    ...design,
    // The pins of a memory have suffixes already.
    elements: design.elements.map((element) => (element.kind === 'memory' ? element : renamed(element))),
    outputs: design.outputs.map(renamed),
    status: design.status.map(renamed),
    controls: design.controls.map(renamed),
    controller: { ...design.controller, conditions: design.controller.conditions.map(safe) },
  };
}

/** A C name may be a word of C++, such as `set` or `new`. Verilator copes with that, but by default it stops. */
export const ALLOW_CPP_WORDS = '/* verilator lint_off SYMRSVDWORD */';
