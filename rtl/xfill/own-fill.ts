import { fail } from '../../support/diagnostics.ts';
import { plural } from '../../support/text.ts';
import type { Design } from '../design/design.ts';
import { Fills, withValues } from './fills.ts';

/** One X of a design's control words. */
export interface OpenValue {
  /** The control signal's name. Its values run from 0 to `choices` - 1; for a load, 1 loads. */
  readonly control: string;
  readonly choices: number;
  /** The transitions that take the value, by their places in the design file. Several share one only where they must. */
  readonly transitions: readonly { readonly index: number; readonly from: string; readonly to: string }[];
}

/** Lists the control values that a fill may choose without changing what the design computes. */
export function listDontCares(design: Design): OpenValue[] {
  const { states, transitions } = design.controller;
  return new Fills(design).dontCares.map((dontCare) => ({
    control: design.controls[dontCare.control].name,
    choices: design.controls[dontCare.control].choices,
    transitions: dontCare.transitions.map((index) => ({
      index,
      from: states[transitions[index].from],
      to: states[transitions[index].to],
    })),
  }));
}

/** Returns the design with no X left. `values` has one for each entry of `listDontCares`, in that order. */
export function fillDesign(design: Design, values: readonly number[]): Design {
  const fills = new Fills(design);
  if (values.length !== fills.dontCares.length) {
    fail(
      `the fill has ${plural(values.length, 'value')}, and ${design.name} has ${fills.dontCares.length} to choose`,
      'Give one for each entry of listDontCares.',
    );
  }
  const changes = fills.dontCares.map((dontCare, index) => {
    const value = values[index];
    const { name, choices } = design.controls[dontCare.control];
    if (!Number.isInteger(value) || value < 0 || value >= choices) {
      fail(
        `value ${index} of the fill is ${value}`,
        `${name} takes a whole number from 0 to ${choices - 1}.`,
      );
    }
    return { dontCare, value };
  });
  return { ...design, settings: withValues(fills.zero(), changes) };
}
