import { countGates } from '../../gates/netlist/netlist.ts';
import type { Design } from '../../rtl/design/design.ts';
import { CandidateEstimator } from '../../rtl/selftest/estimator.ts';
import { coveringPass, uniformPlan } from '../../rtl/selftest/uniform.ts';
import { Fills } from '../../rtl/xfill/fills.ts';
import { bestBy, range } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';
import { mean } from '../../support/statistics.ts';
import { EMPTY_BLOCK } from '../schedule/blocks.ts';
import { type Binding, type BindingProblem, bindingProblem, leftEdgeBinding } from './binding.ts';
import { buildDesign } from './build-design.ts';
import { BindingCosts } from './costs.ts';
import type { BindingMethod } from './methods.ts';
import { withOutputCopies } from './output-copies.ts';
import { searchBinding } from './search.ts';

/** The connections that one search may price, and its most steps for each. */
const SEARCH_BUDGET = 1_000_000;
const STEPS_PER_CONNECTION = 16;
/** What a hidden gate costs, in gates. One search is made for each, as no one value suits every design. */
const HIDDEN_COSTS = [4, 0, 1, 12, 30];
/** A design with more connections, or more gates, gets only the first search and no ranking. */
const RANKED_CONNECTIONS = 400;
const RANKED_GATES = 10_000;
/** The points of coverage that one percent more gates must bring. */
const POINTS_PER_PERCENT = 0.1;
const RANKING_CYCLES = 1000;
const RANKING_FILLS = 8;

export function bind(problem: BindingProblem, method: BindingMethod, seed: number): Design {
  if (method === 'left-edge') return buildDesign(problem, leftEdgeBinding(problem));
  return method === 'depth' ? depthBinding(problem, seed) : testableBinding(problem, seed);
}

function stepsFor({ size }: BindingCosts): number {
  return Math.min(STEPS_PER_CONNECTION * size, Math.ceil(SEARCH_BUDGET / (size + 1)));
}

/** Keeps the units and the number of registers of the left-edge binding, and moves values between registers. */
function depthBinding(problem: BindingProblem, seed: number): Design {
  const costs = new BindingCosts(problem);
  const options = { steps: stepsFor(costs), random: new Random(seed), temperature: 10, free: false };
  return buildDesign(
    problem,
    searchBinding(problem, leftEdgeBinding(problem), (binding) => costs.depthCost(binding), options),
  );
}

/** Searches with a quick cost model, then lowers what it found and ranks that by what the controller sensitises. */
function testableBinding(original: BindingProblem, seed: number): Design {
  const copied = withOutputCopies(original);
  const problem = copied
    ? bindingProblem(copied, [...original.schedules, EMPTY_BLOCK], original.limits)
    : original;
  const costs = new BindingCosts(problem);
  const start = leftEdgeBinding(problem);
  const options = { steps: stepsFor(costs), random: new Random(seed), temperature: 30, free: true };
  const search = (hiddenCost: number): Design => {
    const cost = (binding: Binding): number => {
      const { gates, hidden } = costs.sizes(binding);
      return gates + hiddenCost * hidden;
    };
    return buildDesign(problem, searchBinding(problem, start, cost, options));
  };
  if (costs.size > RANKED_CONNECTIONS || costs.sizes(start).gates > RANKED_GATES)
    return search(HIDDEN_COSTS[0]);
  return bestBy(HIDDEN_COSTS.map(search), (design) => merit(design, seed));
}

/** The estimated coverage, half under the smallest fill and half under random ones, less the cost of the gates. */
function merit(design: Design, seed: number): number {
  const fills = new Fills(design);
  const random = new Random(seed);
  const plan = uniformPlan(design, coveringPass(design, {}), RANKING_CYCLES, seed);
  const tried = [fills.smallest(), ...range(RANKING_FILLS).map(() => fills.random(random))];
  const estimator = new CandidateEstimator(design);
  const [smallest, ...others] = estimator
    .estimate(tried.map((settings) => ({ plan, settings })))
    .map(({ stuckAt }) => stuckAt);
  return (smallest + mean(others)) / 2 - 100 * POINTS_PER_PERCENT * Math.log(countGates(estimator.netlist));
}
