import { indexMap, range, unique } from '../../support/collections.ts';
import type { Design, Element, Tap } from './design.ts';
import { SECTIONS } from './verify.ts';
import { rewire, wire, type Wiring } from './wiring.ts';

/**
 * Numbers the elements and control signals as reading the design's file would, so that both give the same
 * gates. A load signal that is never 0 is dropped: its register loads in every cycle, and needs no hold path.
 */
export function inFileOrder(design: Design): Design {
  const { elements, controls, settings } = design;
  const order = Object.keys(SECTIONS).flatMap((kind) =>
    range(elements.length).filter((index) => elements[index].kind === kind),
  );
  const places = indexMap(order);
  const moved = (wiring: Wiring): Wiring => rewire(wiring, (element, bit) => wire(places.get(element)!, bit));
  const movedTap = ({ name, wiring }: Tap): Tap => ({ name, wiring: moved(wiring) });
  const neededControl = ({ kind, control }: Element): number[] =>
    control === undefined || (kind === 'register' && settings.every((row) => row[control] !== 0))
      ? []
      : [control];
  const ports = range(controls.length).filter((control) => controls[control].isOutput);
  const kept = unique([...ports, ...order.flatMap((index) => neededControl(elements[index]))]);
  const controlPlaces = indexMap(kept);
  return {
    ...design,
    elements: order.map((index) => {
      const element = elements[index];
      return {
        ...element,
        inputs: element.inputs.map(moved),
        control: controlPlaces.get(element.control ?? -1),
      };
    }),
    outputs: design.outputs.map(movedTap),
    status: design.status.map(movedTap),
    probes: moved(design.probes),
    controls: kept.map((control) => controls[control]),
    settings: settings.map((row) => kept.map((control) => row[control])),
  };
}
