import { dataInputs } from '../../rtl/design/design.ts';
import { PlanMoves } from '../../rtl/search/moves.ts';
import { filled } from '../../rtl/selftest/core-under-test.ts';
import { coreOfDesign } from '../../rtl/cores/design-core.ts';
import { flatCore } from '../../rtl/cores/flat-core.ts';
import { ACTIONS, WEIGHTS } from '../../rtl/selftest/plan.ts';
import { coveringPass } from '../../rtl/testability/passes.ts';
import { Fills } from '../../rtl/xfill/fills.ts';
import { range } from '../../support/collections.ts';

/** Every site that a control point may have. */
export function sitesOf(subject, withConditions = true) {
  const conditions = withConditions
    ? subject.design.controller.conditions.map((name) => [name, { low: 0, width: 1 }])
    : [];
  return [...subject.sites.controllable, ...conditions].flatMap(([signal, span]) =>
    ACTIONS.map((action) => ({ signal, action, ...span })),
  );
}

/** The Verilog of a self-test whose core is printed from its design. */
export async function verilogOf(selfTest) {
  return (await selfTest.core.subject.write({ selfTest })).verilog;
}

/** A random fill, and a plan with some of everything that the search can choose. */
export function randomTest(design, random, { cycles = 90, hasRom = random.chance(0.3) } = {}) {
  const unfilled = design.module ? flatCore(design, design.module) : coreOfDesign(design);
  const subject = filled(unfilled, new Fills(unfilled.design).random(random));
  const moves = new PlanMoves(random, 4);
  const sites = sitesOf(subject, !hasRom);
  const unfed = random.below(2 * dataInputs(design).length);
  const first = {
    cycles,
    generatorWidth: random.pick([11, 12, 16, 24]),
    misrWidth: random.pick([10, 16]),
    seed: random.below(1000),
    reseeds: [],
    phases: range(4).map(() =>
      dataInputs(design).map((_, port) => (port === unfed ? 'off' : random.pick(WEIGHTS))),
    ),
    replay: hasRom ? { pass: coveringPass(design, {}), realIn: random.below(16) } : undefined,
    points: [],
    probes: random.shuffled(subject.sites.probes).slice(0, 12),
  };
  const drawn = [
    () => moves.addJump(random.pick(sites)),
    (plan) => moves.addReseed(plan),
    () => moves.changeResets(undefined),
    ...range(8).map(() => () => moves.addPoint(random.pick(sites))),
  ];
  return { subject, plan: drawn.reduce((plan, draw) => draw(plan)(plan), first) };
}
