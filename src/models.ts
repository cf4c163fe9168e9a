import type { Netlist } from '../gates/netlist/netlist.ts';
import { testShape, type TestShape } from '../gates/patterns/stimulus.ts';
import { fail } from '../support/diagnostics.ts';
import { checkChoice } from '../support/names.ts';
import type { Spreading } from '../support/tasks/tasks.ts';

export const MODELS = ['stuck-at', 'transition', 'path-delay', 'bridging'] as const;
export type Model = (typeof MODELS)[number];

/** The options that only some fault models have. */
const MODELS_OF_OPTIONS: Record<string, readonly Model[]> = {
  minimum: ['stuck-at'],
  inject: ['stuck-at'],
  grain: ['stuck-at', 'transition'],
  enhanced: ['transition', 'path-delay'],
  smallDelay: ['transition'],
  longest: ['path-delay'],
  nonRobust: ['path-delay'],
  targetCoverage: ['path-delay'],
  areaBudget: ['path-delay'],
};

/** An option that would do nothing is refused, as it shows a wrong belief about the run. */
export function checkModelOptions(model: Model, options: { readonly init?: string }): void {
  checkChoice('model', model, MODELS);
  checkChoice('init', options.init, ['x', '0']);
  for (const [option, value] of Object.entries<unknown>(options)) {
    const models = MODELS_OF_OPTIONS[option];
    if (!models || models.includes(model) || value === undefined || value === false) continue;
    const flag = option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    fail(`--${flag} is not for ${model} faults`, `Pass --model ${models.join(' or ')}.`);
  }
}

/** Whether a test that stands alone has two frames. */
export function isDelayModel(model: Model): boolean {
  return model === 'transition' || model === 'path-delay';
}

/** Of any model: a delay test has the shape of a transition test, and any other that of a stuck-at test. */
export function shapeFor(netlist: Netlist, scan: boolean, model: Model): TestShape {
  return testShape(netlist, scan, isDelayModel(model) ? 'transition' : 'stuck-at');
}

export function warnIfRemote({ redis, warn }: Spreading, what: string): void {
  if (redis) warn?.({ message: `${what} does not split into tasks, so it runs here and not on the workers` });
}
