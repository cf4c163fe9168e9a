import { filled } from '../../rtl/search/trial.ts';
import { buildTest } from '../../rtl/selftest/build.ts';
import { writeHeader } from '../../rtl/selftest/c-header.ts';
import type { DesignUnderTest } from '../../rtl/selftest/core.ts';
import { readPlan, writePlan } from '../../rtl/selftest/plan-file.ts';
import { writeSdc } from '../../rtl/selftest/sdc.ts';
import { writeSelfTest, writeTestbench } from '../../rtl/selftest/verilog.ts';
import { makeSource, percentText } from '../../support/text.ts';
import { TestChooser } from './choose-test.ts';
import { bestTest, type JudgedTest, judgeTest } from './measure.ts';
import type { FlowOptions } from './options.ts';
import { type FlowReport, signatureText } from './report.ts';

// The steps that the flows for a design and for a user's module share.

const HEADER_SUFFIX = '_selftest.h';

/** The best test that the search finds, or the saved one. */
export async function chosenTest(
  subject: DesignUnderTest,
  chooser: TestChooser,
  { plan, ...options }: FlowOptions,
): Promise<JudgedTest> {
  if (!plan) return bestTest(subject, await chooser.choose(), options);
  const saved = readPlan(makeSource(plan.text, plan.file), subject);
  const test = await judgeTest(subject, await chooser.extend(saved), options);
  const isChanged = [options.testCycles, options.observe, options.target].some(
    (option) => option !== undefined,
  );
  // Only the test as it was saved can show whether the design is the plan's.
  const asSaved = isChanged
    ? buildTest(filled(subject, saved.settings), saved.plan, saved.integration)
    : test;
  const signature = signatureText(asSaved.selfTest.signature);
  const { name } = subject.design;
  if (saved.design !== name) {
    options.warn?.({
      message: `${plan.file} was made for ${saved.design}, not for ${name}`,
      remedy: 'Run flow without --plan, to make a plan for this design.',
    });
  }
  if (signature !== saved.signature) {
    options.warn?.({
      message: `the signature is now ${signature}, where ${plan.file} has ${saved.signature}`,
      remedy: 'The design or the plan has changed. The figures are of the test as it is now.',
    });
  }
  return test;
}

export function warnOfOverhead(
  { overhead }: Pick<FlowReport, 'overhead'>,
  { maxOverhead = Infinity, warn }: FlowOptions,
): void {
  if (overhead <= maxOverhead) return;
  const message = `the test adds ${percentText(overhead)} to the area, which is over the limit of ${maxOverhead}%`;
  warn?.({
    message,
    remedy: 'The pattern generator, the input muxes and the signature register take that much.',
  });
}

export function selfTestFileNames(name: string, apb = false): string[] {
  return ['_selftest.v', '_tb.v', '.sdc', '.plan', ...(apb ? [HEADER_SUFFIX] : [])].map(
    (suffix) => name + suffix,
  );
}

export function selfTestFiles({ selfTest, saved }: JudgedTest): Record<string, string> {
  const { name } = selfTest.design;
  return {
    [`${name}_selftest.v`]: writeSelfTest(selfTest),
    [`${name}_tb.v`]: writeTestbench(selfTest),
    ...(saved.integration.apb && { [name + HEADER_SUFFIX]: writeHeader(selfTest) }),
    [`${name}.sdc`]: writeSdc(selfTest),
    [`${name}.plan`]: writePlan(selfTest.core.subject, saved, signatureText(selfTest.signature)),
  };
}
