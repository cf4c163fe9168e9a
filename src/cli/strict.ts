import { Option } from 'commander';
import type { Figures, Targets } from '../flow/figures.ts';
import { targetTexts } from '../flow/texts.ts';
import { amountOption, type Session } from './command.ts';

// What `flow` and `signoff` share to make their figures count in a build.

export interface StrictFlags extends Targets {
  readonly strict?: boolean;
}

export function strictOption(limits: string): Option {
  return new Option('--strict', `exit with 3 if ${limits} is missed; the files are written all the same`);
}

export function failureRateOption(): Option {
  return amountOption(
    '--failure-rate <fit>',
    "the whole module's rate of permanent faults in FIT (failures in 10^9 hours), for the FMEDA table",
  );
}

/**
 * Whether `--strict` fails the build. `limits` are the figures beside coverage, each with its upper limit if one is
 * given. The default target counts only where nothing else is asked for.
 */
export function failsStrictly(
  figures: Figures,
  { strict, target, testTarget }: StrictFlags,
  { terminal }: Session,
  limits: readonly (readonly [figure: number, limit: number | undefined])[] = [],
): boolean {
  if (!strict) return false;
  const hasTarget = (target ?? testTarget) !== undefined || limits.every(([, limit]) => limit === undefined);
  const missed = hasTarget ? targetTexts(figures) : [];
  const fails = missed.length > 0 || limits.some(([figure, limit = Infinity]) => figure > limit);
  if (fails) {
    const remedy = [...missed, 'The files are written all the same.'].join(' ');
    terminal.warn({ message: 'a target or a limit is missed, so --strict makes the exit code 3', remedy });
  }
  return fails;
}
