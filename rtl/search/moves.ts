import type { Walks } from '../../controllers/walks.ts';
import { groupBy, range } from '../../support/collections.ts';
import type { Random } from '../../support/random.ts';
import type { Slot } from '../design/control-table.ts';
import { coneOf, type Design, elementsOfKind, type Settings } from '../design/design.ts';
import { controlsOf, isCombinational } from '../design/elements.ts';
import { type SelfTestPlan, WEIGHTS } from '../selftest/plan.ts';
import { type Fills, withValues } from '../xfill/fills.ts';

// The small random changes that the searches try.

/**
 * Changes of a fill. One X seldom matters alone: a value shows only if a register loads it and every mux
 * on the way selects it. So most changes open such a way within one transition.
 */
export function fillMoves(fills: Fills, base: Settings, random: Random): (settings: Settings) => Settings {
  const { elements } = fills.design;
  const byTransition = groupBy(fills.slots, ({ transitions }) => transitions[0]);
  const behindLoad = new Map(
    elementsOfKind(fills.design, 'register').map(({ control, inputs }) => {
      const cone = coneOf(fills.design, inputs[0]).map((source) => elements[source]);
      return [control, new Set(cone.filter(isCombinational).flatMap(controlsOf))];
    }),
  );
  const shaken = (slot: Slot): { slot: Slot; value: number } => ({
    slot,
    value: random.below(fills.choicesOf(slot)),
  });
  return (settings) => {
    const slot = random.pick(fills.slots);
    const [transition] = slot.transitions;
    const row = byTransition.get(transition)!;
    const selects = behindLoad.get(slot.control);
    const draw = random.fraction();
    if (draw < 0.15) {
      const changed = row.filter(
        ({ control }) => settings[transition][control] !== base[transition][control] && random.chance(0.6),
      );
      if (changed.length > 0) {
        return withValues(
          settings,
          changed.map((one) => ({ slot: one, value: base[transition][one.control] })),
        );
      }
    }
    if (draw < 0.3) return withValues(settings, row.filter(() => random.chance(0.5)).map(shaken));
    if (draw < 0.75 && selects) {
      return withValues(settings, [
        { slot, value: 1 },
        ...row.filter(({ control }) => selects.has(control)).map(shaken),
      ]);
    }
    const choices = fills.choicesOf(slot);
    return withValues(settings, [
      { slot, value: (settings[transition][slot.control] + 1 + random.below(choices - 1)) % choices },
    ]);
  };
}

type Phases = SelfTestPlan['phases'];

/** Changes the weights of one phase. The first stays even. */
export function changedPhases(phases: Phases, random: Random): Phases {
  const phase = 1 + random.below(phases.length - 1);
  const weight = random.pick(WEIGHTS);
  const port = random.below(phases[phase].length);
  const draw = random.fraction();
  const weights = phases[phase].map((old, index) => {
    if (draw < 0.2) return weight;
    if (draw < 0.4) return random.pick(WEIGHTS);
    return index === port ? weight : old;
  });
  return phases.with(phase, weights);
}

/** A walk that leaves the reset state, as a call of the function does. Loops come out with many different counts. */
export function randomCall(design: Design, walks: Walks, longest: number, random: Random): string[] {
  const { transitions, reset } = design.controller;
  const spread = random.pick([0, 1.5, 3, 5]);
  const weights = transitions.map(({ to }) =>
    to === reset ? 1e3 : Math.exp(spread * (random.fraction() - random.fraction())),
  );
  transitions.forEach(({ from, to }, index) => from === reset && to === reset && (weights[index] = 1e-3));
  return walks.random(reset, 1 + random.below(longest), weights, random);
}

/** A list with one item added, dropped, replaced or altered. */
export function changedList<T>(
  items: readonly T[],
  fresh: () => T,
  altered: (item: T) => T,
  random: Random,
): T[] {
  const index = random.below(items.length);
  const draw = items.length > 0 ? random.fraction() : 0;
  if (draw < 0.35) return [...items, fresh()];
  if (draw < 0.45) return items.toSpliced(index, 1);
  return items.with(index, draw < 0.65 ? fresh() : altered(items[index]));
}

/** A walk with one of its loops run once more, or cut out, or with a stretch walked anew. */
export function alteredCall(design: Design, walks: Walks, call: readonly string[], random: Random): string[] {
  const states = walks.statesAlong(call);
  const first = random.below(call.length);
  const again = range(states.length).filter((step) => step > first && states[step] === states[first]);
  if (again.length > 0 && random.chance(0.6)) {
    const end = random.chance(0.5) ? again[0] : random.pick(again);
    return random.chance(0.6)
      ? [...call.slice(0, end), ...call.slice(first)]
      : call.toSpliced(first, end - first);
  }
  const detour = walks.random(
    states[first],
    1 + random.below(8),
    design.controller.transitions.map(() => 1),
    random,
  );
  const head = [...call.slice(0, first), ...detour];
  const rejoin = Math.min(call.length, first + 1 + random.below(4));
  const back = walks.shortest(walks.stateAfter(head), (state) => state === states[rejoin]);
  return back ? [...head, ...back, ...call.slice(rejoin)] : head;
}
