import { editedCore } from '../../../rtl/cores/edited-core.ts';
import { EditJob } from '../../../rtl/edit/job.ts';
import { integrationOf } from '../../../rtl/search/choose-test.ts';
import { dataInputs } from '../../../rtl/design/design.ts';
import { buildTest } from '../../../rtl/selftest/build.ts';
import { ACTIONS } from '../../../rtl/selftest/plan.ts';
import { openModule } from '../../../src/flow/module-flow.ts';
import { Random } from '../../../support/random.ts';

const MOST_POINTS = 24;

/**
 * Edits a source for a random plan, which has far more test points, and odder ones, than a search would keep.
 * `modelled` is the text with the signature of the search's model. `write` takes that of the text itself, as `flow` does.
 */
export async function withRandomTest(source, seed) {
  const { sources, imported, options } = await openModule([source], {});
  const core = await editedCore(await EditJob.of(sources, imported, options));
  const { isActiveLow, isAsync } = imported.design.module.reset;
  const integration = integrationOf({ activeLowReset: isActiveLow, asyncReset: isAsync });
  const plan = randomPlan(core, new Random(seed));
  const built = buildTest(core, plan, integration);
  const write = async () => (await core.write(built)).verilog;
  return { plan, modelled: core.textOf(built.selfTest).file.text, write };
}

function randomPlan({ design, sites }, random) {
  const some = (items) => random.shuffled([...items]).slice(0, MOST_POINTS);
  const points = some(sites.controllable).flatMap(([signal, span]) =>
    random
      .shuffled(ACTIONS)
      .slice(0, 1 + random.below(2))
      .map((action) => randomPoint(random, signal, action, span)),
  );
  return {
    cycles: 100,
    generatorWidth: 16,
    misrWidth: 16,
    seed: 1,
    reseeds: [],
    phases: [dataInputs(design).map(() => 'even')],
    resets: { rarity: 5, salt: 1, restsIn: 0 },
    points,
    probes: some(sites.probes),
  };
}

function randomPoint(random, signal, action, span) {
  const skipped = random.chance(0.5) ? 0 : random.below(span.width);
  const width = random.chance(0.5) ? span.width - skipped : 1 + random.below(span.width - skipped);
  const pulse = { rarity: 1 + random.below(3), salt: random.below(10_000), restsIn: 0 };
  return { signal, action, low: span.low + skipped, width, pulse };
}
