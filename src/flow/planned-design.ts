import type { Design } from '../../rtl/design/design.ts';
import { type CoreUnderTest, filled } from '../../rtl/selftest/core-under-test.ts';
import { buildTest } from '../../rtl/selftest/build.ts';
import { coreOfDesign } from '../../rtl/cores/design-core.ts';
import { readPlan } from '../../rtl/selftest/plan-file.ts';
import { InputError, type Source } from '../../support/diagnostics.ts';
import { signatureText } from './report.ts';

/**
 * Returns the design that a plan was made for. That is the given one, unless the plan gives its signature only on the
 * design that Kensa 0.2 synthesised from the same C and flags, which `earlier` makes.
 */
export async function plannedDesign(
  design: Design,
  plan: Source,
  earlier: () => Promise<Design>,
): Promise<Design> {
  if (givesItsSignature(plan, coreOfDesign(design))) return design;
  const other = await earlier();
  return givesItsSignature(plan, coreOfDesign(other)) ? other : design;
}

export function givesItsSignature(plan: Source, subject: CoreUnderTest): boolean {
  try {
    const saved = readPlan(plan, subject);
    const { selfTest } = buildTest(filled(subject, saved.settings), saved.plan, saved.integration);
    return signatureText(selfTest) === saved.signature;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}
