import { cached, groupBy, range, sum } from '../../support/collections.ts';
import type { Random } from '../../support/random.ts';
import { controlTables, type DontCare } from '../design/control-table.ts';
import { controlsOf, type Element, signalName } from '../design/elements.ts';
import { sourcesOf } from '../design/wiring.ts';
import { CONTROLLER, stateName } from '../lower/controller.ts';
import type { CoreUnderTest } from '../selftest/core-under-test.ts';
import type { Probe } from '../selftest/plan.ts';

/** Of the misses in an element, the share that is also blamed on what feeds it. */
const UPSTREAM_SHARE = 0.5;
/** Even where nothing is missed, a control point may help others to be seen. */
const LEAST_BLAME = 0.3;

const SOURCES = new WeakMap<Element, number[]>();

/** Draws the places at which changes are tried, most often near what a test misses. */
export class Suspects {
  private readonly subject: CoreUnderTest;
  private readonly random: Random;
  private readonly missed: Map<string, number>;
  /** By signal. */
  private readonly blame = new Map<string, number>();

  /** `misses` has the number of missed faults of each origin. */
  constructor(subject: CoreUnderTest, misses: ReadonlyMap<string, number>, random: Random) {
    const { design } = subject;
    this.subject = subject;
    this.random = random;
    const sizes = groupBy(design.elements, partOfElement);
    this.missed = new Map(
      [...misses].map(([origin, faults]) => [origin, faults / Math.sqrt(sizes.get(origin)?.length ?? 1)]),
    );
    for (const element of design.elements) {
      this.accuse(element, this.missed.get(partOfElement(element)) ?? 0, 2);
    }
    this.add(stateName(design), sum(this.missed.values()) / 10 + (this.missed.get(CONTROLLER) ?? 0));
  }

  /** The X values of some transitions, `count` of them or a few more. */
  dontCares(dontCares: readonly DontCare[], count: number): DontCare[] {
    const { design } = this.subject;
    const { controls } = controlTables(design).early;
    const rows = groupBy(
      dontCares.filter(({ control }) => !controls.includes(control)),
      ({ transitions }) => transitions[0],
    );
    const weightOf = (row: readonly DontCare[]): number =>
      sum(row.map(({ control }) => this.blameOf(design.controls[control].name)));
    return this.drawn([...rows.values()], weightOf, (row) => row.length, count)
      .flat()
      .slice(0, 2 * count);
  }

  /** The outputs of the elements with most misses, about `bits` bits in all. */
  probes(bits: number): Probe[] {
    const { signals } = this.subject;
    const words = [...groupBy(this.subject.sites.probes, ({ signal }) => signal).values()];
    const weightOf = ([{ signal }]: Probe[]): number => this.missed.get(signals.get(signal)!.part) ?? 0;
    return this.drawn(
      words.filter((word) => weightOf(word) > word.length / 2),
      weightOf,
      (word) => word.length,
      bits,
    ).flat();
  }

  blameOf(signal: string): number {
    return LEAST_BLAME + (this.blame.get(signal) ?? 0);
  }

  private add(signal: string, blame: number): void {
    this.blame.set(signal, (this.blame.get(signal) ?? 0) + blame);
  }

  /** `passed` are the elements that have handed this blame on. Each does so once, as paths may join again and again. */
  private accuse(element: Element, blame: number, depth: number, passed = new Set<number>()): void {
    const { elements, controls } = this.subject.design;
    if (blame === 0) return;
    this.add(signalName(element), blame);
    for (const control of controlsOf(element)) this.add(controls[control].name, blame);
    const share = UPSTREAM_SHARE * blame;
    const mayPass =
      this.subject.hasHiddenControl && depth === 1 && element.kind !== 'mux' && share > LEAST_BLAME;
    for (const source of depth > 0 ? cached(SOURCES, element, () => sourcesOf(element.inputs.flat())) : []) {
      // Where few signals may take a point, the blame must reach those.
      const isPassed =
        mayPass && !passed.has(source) && !this.subject.sites.controllable.has(signalName(elements[source]));
      if (isPassed) passed.add(source);
      this.accuse(elements[source], share, isPassed ? 1 : depth - 1, passed);
    }
  }

  /** A weighted draw without replacement, until the sizes add up to `total`. */
  private drawn<T>(
    items: readonly T[],
    weightOf: (item: T) => number,
    sizeOf: (item: T) => number,
    total: number,
  ): T[] {
    const keys = items.map((item) => -Math.log(1 - this.random.fraction()) / weightOf(item));
    const chosen: T[] = [];
    let size = 0;
    for (const index of range(items.length).sort((a, b) => keys[a] - keys[b])) {
      if (size >= total) break;
      chosen.push(items[index]);
      size += sizeOf(items[index]);
    }
    return chosen;
  }
}

function partOfElement({ name, partOf }: Element): string {
  return partOf ?? name;
}
