import type { Highs } from 'highs';
import { createRequire } from 'node:module';

/** A bound on a weighted sum of variables, each given as [coefficient, variable]. */
export interface Constraint {
  readonly terms: readonly (readonly [number, number])[];
  readonly relation: '<=' | '>=' | '=';
  readonly bound: number;
}

/** Minimise the cost of the variables that are 1. */
export interface BinaryProgram {
  readonly costs: readonly number[];
  readonly constraints: readonly Constraint[];
}

export interface BinarySolution {
  /** The best assignment found, if any. */
  readonly values?: readonly boolean[];
  /** Whether `values` is optimal or, where it is absent, whether there is none. */
  readonly proven: boolean;
}

let solver: Promise<Highs> | undefined;

/** Solves with HiGHS. Effort is limited by branch-and-bound nodes, so the result does not depend on speed. */
export async function solveBinary(program: BinaryProgram, maxNodes: number): Promise<BinarySolution> {
  solver ??= (createRequire(import.meta.url)('highs') as () => Promise<Highs>)();
  const { Status, Columns } = (await solver).solve(lpText(program), {
    mip_max_nodes: maxNodes,
    mip_rel_gap: 0,
  });
  if (Status === 'Infeasible') return { proven: true };
  const values = program.costs.map(
    (_, variable) => (Columns[`x${variable}`] as { Primal?: number })?.Primal ?? 0,
  );
  const chosen = values.map((value) => value > 0.5);
  const feasible = program.constraints.every((constraint) => satisfies(chosen, constraint));
  return feasible ? { values: chosen, proven: Status === 'Optimal' } : { proven: false };
}

function satisfies(values: readonly boolean[], { terms, relation, bound }: Constraint): boolean {
  const total = terms.reduce((sum, [coefficient, variable]) => sum + coefficient * +values[variable], 0);
  return relation === '=' ? total === bound : relation === '<=' ? total <= bound : total >= bound;
}

function lpText({ costs, constraints }: BinaryProgram): string {
  const sum = (terms: Constraint['terms']): string =>
    terms
      .map(
        ([coefficient, variable]) => `${coefficient < 0 ? '-' : '+'} ${Math.abs(coefficient)} x${variable}`,
      )
      .join('\n ');
  return [
    'Minimize',
    ` cost: ${sum(costs.map((cost, variable) => [cost, variable]))}`,
    'Subject To',
    ...constraints.map(
      ({ terms, relation, bound }, index) => ` c${index}: ${sum(terms)} ${relation} ${bound}`,
    ),
    'Binary',
    ...costs.map((_, variable) => ` x${variable}`),
    'End',
  ].join('\n');
}
