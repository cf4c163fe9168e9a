import { controllerInputs, dataInputs, type Design } from '../design/design.ts';
import { worthOf } from './prices.ts';
import { SearchFaults } from './faults.ts';
import { type Choice, SearchModel } from './model.ts';
import { tryChoice } from './trial.ts';
import { areaOf } from './whole.ts';
import { filled } from '../selftest/core-under-test.ts';
import type { CoreUnderTest } from '../selftest/core-under-test.ts';
import type { SavedTest } from '../selftest/plan-file.ts';
import {
  type ControlPoint,
  type ControlSite,
  MAX_TEST_CYCLES,
  type SelfTestPlan,
  USUAL_MISR_WIDTH,
} from '../selftest/plan.ts';
import { withRoomFor } from '../selftest/sequencer.ts';
import type { Fills } from '../xfill/fills.ts';
import { bestBy, repeat } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';
import { plural } from '../../support/text.ts';
import { type SearchOptions, parseWeights } from './options.ts';
import type { Slack } from './slack.ts';
import { candidatePasses, cyclesForWholePass, type Pass, wantsRom } from './replays.ts';

const DEFAULT_PHASES = 4;

interface Start extends Pick<SelfTestPlan, 'cycles' | 'generatorWidth'> {
  /** The area that a point of coverage may cost. */
  readonly price: number;
  readonly slack: Slack;
}

/** The test that the search starts from. */
export async function firstTest(
  subject: CoreUnderTest,
  fills: Fills,
  { cycles, generatorWidth, price, slack }: Start,
  options: SearchOptions,
): Promise<Omit<SavedTest, 'integration'>> {
  const { design } = subject;
  const searches = options.effort !== 'low';
  const { fill = searches ? 'optimize' : 'area', seed = 1, lfsrSeed = seed } = options;
  const settings =
    fill === 'random' ? fills.random(new Random(seed)) : fill === 'zero' ? fills.zero() : fills.smallest();
  const even = repeat('even' as const, dataInputs(design).length);
  const phases = options.weights
    ? parseWeights(options.weights, design)
    : repeat(even, options.phases ?? (searches ? DEFAULT_PHASES : 1));
  const plan = withRoomFor({
    cycles,
    generatorWidth,
    misrWidth: USUAL_MISR_WIDTH,
    seed: lfsrSeed,
    reseeds: [],
    phases,
    points: [],
    probes: [],
  });
  if (subject.hasHiddenControl || !wantsRom(options)) {
    return {
      plan: { ...plan, ...randomWalk(design, slack, options.resets !== 0) },
      settings,
      method: { fill, extraSequences: 0 },
    };
  }
  const choiceOf = ({ steps }: Pass): Choice => ({
    settings,
    plan: { ...plan, replay: { pass: steps.slice(0, Math.max(2, cycles)), realIn: 0 } },
  });
  let parts: { model: SearchModel; faults: SearchFaults } | undefined;
  const scoreOf = async (pass: Pass): Promise<number> => {
    const model = parts?.model ?? new SearchModel(subject, settings);
    parts ??= { model, faults: new SearchFaults(model) };
    const { coverage } = await tryChoice(parts, choiceOf(pass), options);
    return worthOf(coverage) - areaOf(subject, choiceOf(pass)) / price;
  };
  const filledDesign = filled(subject, settings).design;
  const passes = candidatePasses(filledDesign, cycles, options);
  const scores = new Map<Pass, number>();
  for (const pass of passes) scores.set(pass, passes.length > 1 ? await scoreOf(pass) : 0);
  const pass = bestBy(passes, (own) => scores.get(own)!);
  const { steps, ...method } = pass;
  const lead = subject.flush.cycles - 1;
  if (options.warn && lead + steps.length > cycles) {
    const needed = cyclesForWholePass(filledDesign, lead + steps.length, lead, options);
    options.warn({
      message: `the status sequence does not fit in ${plural(cycles, 'cycle')}, so the test runs only a part of it`,
      remedy:
        needed > MAX_TEST_CYCLES
          ? 'No test is long enough for it. Lower -n or -k, or give a shorter --sequence.'
          : `Pass --test-cycles ${needed}.`,
    });
  }
  return { ...choiceOf(pass), method: { ...method, fill } };
}

/** Where the search starts without a ROM: calls mostly follow each other at once, and now and then a decision goes the other way. */
function randomWalk(
  design: Design,
  slack: Slack,
  hasResets: boolean,
): Pick<SelfTestPlan, 'points' | 'resets'> {
  const own = controllerInputs(design).length;
  const points = design.controller.conditions.map((signal, index): ControlPoint => {
    const site: ControlSite = { signal, action: index < own ? 'clear' : 'invert', low: 0, width: 1 };
    const isRegistered = slack.isTight(site) || undefined;
    return { ...site, pulse: { rarity: index < own ? 2 : 3, salt: 2 + index, restsIn: 0, isRegistered } };
  });
  return { points, resets: hasResets ? { rarity: 7, salt: 1, restsIn: 0 } : undefined };
}
