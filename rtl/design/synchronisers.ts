import { cached } from '../../support/collections.ts';
import type { Design } from './design.ts';
import type { Element } from './elements.ts';
import { bitOf, isConstantWire, sourceOf, wholeOf, wire, type Wire } from './wiring.ts';

function handsOn({ kind, inputs }: Element): boolean {
  return kind === 'mux' && inputs.length === 1;
}

/**
 * Returns the names of the elements that hold or carry the first stage of a synchroniser, and of the registers that are
 * its second stage (`isSecond`). A first stage is a flip-flop that loads an input or a constant in every cycle, and that only other
 * such flip-flops read.
 */
function stagesOf({ elements, outputs }: Design): { name: string; isSecond: boolean }[] {
  const resolved = (bit: Wire): Wire =>
    !isConstantWire(bit) && handsOn(elements[sourceOf(bit)])
      ? resolved(elements[sourceOf(bit)].inputs[0][bitOf(bit)])
      : bit;
  const loadsAlways = (element: Element): boolean => element.kind === 'register' && element.control === undefined;
  const readers = new Map<Wire, Element[]>();
  for (const element of elements.filter((own) => !handsOn(own))) {
    for (const bit of element.inputs.flat()) cached(readers, resolved(bit), () => []).push(element);
  }
  const shown = new Set(outputs.flatMap(({ wiring }) => wiring.map(resolved)));
  const firsts = new Set(
    elements.flatMap((element, index) =>
      (loadsAlways(element) ? element.inputs[0] : []).flatMap((input, bit) => {
        const own = wire(index, bit);
        const loadsInput = isConstantWire(resolved(input)) || elements[sourceOf(resolved(input))].kind === 'input';
        return loadsInput && !shown.has(own) && readers.get(own)?.every(loadsAlways) ? own : [];
      }),
    ),
  );
  return [
    ...elements
      .filter(({ width }, index) => wholeOf(index, width).some((bit) => firsts.has(resolved(bit))))
      .map(({ name }) => ({ name, isSecond: false })),
    ...[...firsts].flatMap((bit) => readers.get(bit)!).map(({ name }) => ({ name, isSecond: true })),
  ];
}

/** Returns the signals between the two stages of each synchroniser. A gate or a load there shortens the time to settle. */
export function synchroniserSignals(design: Design): string[] {
  return stagesOf(design).flatMap(({ name, isSecond }) => (isSecond ? [] : name));
}

/** Returns the registers that have the second stage of a synchroniser. */
export function secondStages(design: Design): string[] {
  return stagesOf(design).flatMap(({ name, isSecond }) => (isSecond ? name : []));
}
