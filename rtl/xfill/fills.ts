import { range } from '../../support/collections.ts';
import type { Random } from '../../support/random.ts';
import { builtSettings, controlTables, openSlots, setSlot, type Slot } from '../design/control-table.ts';
import { controlWidth, type Design, DONT_CARE, type Settings } from '../design/design.ts';
import { ControlMinimizer } from '../lower/controller.ts';

/** The X values of a design, and ways to give them values. */
export class Fills {
  readonly design: Design;
  readonly slots: readonly Slot[];
  private readonly given: Settings;

  constructor(design: Design) {
    const { settings, slots } = openSlots(design);
    this.design = design;
    this.given = settings;
    this.slots = slots;
  }

  choicesOf({ control }: Slot): number {
    return this.design.controls[control].choices;
  }

  zero(): Settings {
    return builtSettings(this.design);
  }

  random(random: Random): Settings {
    const settings = this.given.map((row) => row.slice());
    for (const slot of this.slots) setSlot(settings, slot, random.below(this.choicesOf(slot)));
    return settings;
  }

  /** What logic synthesis would choose: the values of each signal's smallest cover. `pinned` values stay. */
  smallest(pinned: Settings = this.given): Settings {
    const settings = pinned.map((row) => row.slice());
    for (const table of Object.values(controlTables(this.design))) {
      const minimizer = new ControlMinimizer(this.design, table);
      for (const control of table.controls) {
        const { choices } = this.design.controls[control];
        const wanted = table.rows.map(({ transition }) => pinned[transition][control]);
        const filled = wanted.map(() => 0);
        // From the top bit down, so that a select never passes its last choice.
        for (const bit of range(controlWidth(this.design.controls[control])).reverse()) {
          const column = wanted.map((value, row) =>
            value !== DONT_CARE ? (value >> bit) & 1 : filled[row] + (1 << bit) < choices ? DONT_CARE : 0,
          );
          const cover = minimizer.minimize(column);
          column.forEach(
            (value, row) =>
              (filled[row] +=
                (value === DONT_CARE ? (minimizer.table.valueIn(cover, row) ?? 0) : value) << bit),
          );
        }
        table.rows.forEach(({ transition }, row) => (settings[transition][control] = filled[row]));
      }
    }
    for (const slot of this.slots) {
      setSlot(settings, slot, Math.max(0, settings[slot.transitions[0]][slot.control]));
    }
    return settings;
  }
}

/** A copy with some slots changed. Rows that stay the same are shared. */
export function withValues(settings: Settings, changes: readonly { slot: Slot; value: number }[]): Settings {
  const rows = [...settings];
  for (const { slot, value } of changes) {
    for (const transition of slot.transitions) rows[transition] = rows[transition].with(slot.control, value);
  }
  return rows;
}
