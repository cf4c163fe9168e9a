import { groupBy } from '../../support/collections.ts';
import type { Random } from '../../support/random.ts';
import type { Slot } from '../design/control-table.ts';
import { coneOf, elementsOfKind, type Settings } from '../design/design.ts';
import { controlsOf, isCombinational } from '../design/elements.ts';
import { type Fills, withValues } from './fills.ts';

/**
 * Changes of a fill. One X seldom matters alone: a value shows only if a register loads it and every mux
 * on the way selects it. So most changes open such a way within one transition.
 */
export function fillMoves(
  fills: Fills,
  base: Settings,
  random: Random,
  slots = fills.slots,
): (settings: Settings) => Settings {
  const { elements } = fills.design;
  const byTransition = groupBy(slots, ({ transitions }) => transitions[0]);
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
    const slot = random.pick(slots);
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
