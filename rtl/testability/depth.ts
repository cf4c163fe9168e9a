import { maximum, range, reachableFrom } from '../../support/collections.ts';
import { combinationalSources, type Design, observedWires } from '../design/design.ts';
import { sourcesOf, type Wiring } from '../design/wiring.ts';

/** For each register, those that it can load from in one cycle; and the registers that are observed. */
export function registerDistances(
  feeders: readonly Iterable<number>[],
  observed: Iterable<number>,
): Map<number, number> {
  const distances = new Map([...observed].map((register) => [register, 0]));
  for (const [register, distance] of distances) {
    for (const feeder of feeders[register]) {
      if (!distances.has(feeder)) distances.set(feeder, distance + 1);
    }
  }
  return distances;
}

/**
 * Sequential depth, as in Kodama and Hosokawa, "Evaluation of Binding Methods to Reduce Sequential Depths
 * Using Control Data Flow Graphs": the most clock edges that any input register is from an observed one.
 */
export function sequentialDepth(design: Design): number {
  const { elements } = design;
  const reached = (wiring: Wiring): number[] => [
    ...reachableFrom(sourcesOf(wiring), (element) => combinationalSources(elements[element])),
  ];
  const feeders = elements.map(({ kind, inputs }) => (kind === 'register' ? reached(inputs[0]) : []));
  const distances = registerDistances(feeders, reached(observedWires(design)));
  const inputRegisters = range(elements.length).filter((index) =>
    feeders[index].some((source) => elements[source].kind === 'input'),
  );
  return maximum(inputRegisters.map((register) => distances.get(register) ?? 0));
}
