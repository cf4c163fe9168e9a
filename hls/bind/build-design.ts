import { coneOf, type Design, DONT_CARE, type Tap } from '../../rtl/design/design.ts';
import { controlOf, controlsOf, type Element } from '../../rtl/design/elements.ts';
import { inFileOrder } from '../../rtl/design/reorder.ts';
import { bitOf, sourceOf, sourcesOf, type Wire } from '../../rtl/design/wiring.ts';
import { cached, groupBy, indexMap, range, reachableFrom, repeat } from '../../support/collections.ts';
import { NamePool } from '../../support/names.ts';
import type { Binding, BindingProblem } from './binding.ts';
import { Datapath } from './datapath.ts';

/** The state before step 0. Any other state is known by the step that it is about to take. */
const IDLE = -1;
const DONE = 0;

/** A transition. It does the work of one step, or only waits. */
interface Row {
  readonly from: number;
  readonly to: number;
  /** The `start` input, or the bit that a decision tests. */
  readonly test?: { readonly on: 'start' | Wire; readonly value: number };
  readonly work?: number;
  /** The step after which the same values are live as after this transition. */
  readonly after: number;
}

/** The datapath and the Mealy controller for a binding. A decision does the first step of the arm that it takes. */
export function buildDesign(problem: BindingProblem, binding: Binding): Design {
  return inFileOrder(new DesignBuilder(problem, binding).build());
}

function lineNumberOf(key: string): number {
  return Number(key.slice(key.lastIndexOf(':') + 1));
}

class DesignBuilder {
  private readonly problem: BindingProblem;
  private readonly datapath: Datapath;
  /** By step: the registers that hold a live value after it. */
  private readonly occupied: number[][];
  private readonly finish: number;

  constructor(problem: BindingProblem, binding: Binding) {
    this.problem = problem;
    this.datapath = new Datapath(problem, binding);
    this.occupied = problem.steps.map((): number[] => []);
    this.finish = problem.steps.findIndex(({ kind }) => kind === 'finish');
    for (const [id, { liveAfter }] of problem.stored) {
      for (const step of liveAfter) {
        this.occupied[step].push(this.datapath.registerOf[problem.webOf.get(id)!]);
      }
    }
    const outputs = this.datapath.stored(problem.cdfg.outputs.flatMap(({ wiring }) => wiring));
    this.occupied[this.finish].push(...sourcesOf(outputs));
  }

  build(): Design {
    const { datapath } = this;
    const { cdfg, steps } = this.problem;
    const states = [...reachableFrom([IDLE], (state) => this.rowsFrom(state).map(({ to }) => to))].sort(
      (a, b) => a - b,
    );
    const rows = states.flatMap((state) => this.rowsFrom(state));
    const tests = [...groupBy(rows, ({ test }) => test?.on ?? 'start').keys()];
    const status = tests.flatMap((on) => (on === 'start' ? [] : this.statusTap(on)));
    const stateIndex = indexMap(states);
    const transitions = rows.map(({ from, to, test }) => ({
      from: stateIndex.get(from)!,
      to: stateIndex.get(to)!,
      when: tests.map((on) => (on === test?.on ? test.value : '-')).join(''),
    }));
    const transitionLines = rows.map(({ from, work }) => {
      const branch = steps[from]?.branch;
      return datapath.linesOf([
        ...(branch ? [branch] : []),
        ...(work === undefined ? [] : steps[work].running),
      ]);
    });
    const defaults = this.defaultSettings();
    const ports = [...cdfg.inputs, ...cdfg.outputs];
    return {
      name: cdfg.name,
      elements: datapath.elements,
      outputs: cdfg.outputs.map(({ name, wiring }) => ({ name, wiring: datapath.stored(wiring) })),
      status,
      probes: [],
      controller: {
        conditions: ['start', ...status.map(({ name }) => name)],
        states: this.stateNames(states),
        reset: 0,
        transitions,
      },
      controls: datapath.controls,
      settings: rows.map((row) => this.settingsOf(row, defaults)),
      transitionLines,
      sourceLines: new Map([...datapath.sourceLines].sort(([a], [b]) => lineNumberOf(a) - lineNumberOf(b))),
      signedPorts: [...ports, ...cdfg.ramPorts].filter(({ signed }) => signed).map(({ name }) => name),
      entryWidths: new Map(ports.flatMap(({ name, entryWidth }) => (entryWidth ? [[name, entryWidth]] : []))),
    };
  }

  /** A new call may start in the cycle of `done`. */
  private rowsFrom(state: number): Row[] {
    const { steps } = this.problem;
    if (state === IDLE || state === this.finish) {
      const waits = { from: state, to: IDLE, test: { on: 'start', value: 0 }, after: this.finish } as const;
      return [waits, { ...this.doing(state, 0), test: { on: 'start', value: 1 } }];
    }
    const { branch, next } = steps[state];
    if (!branch) return [this.doing(state, state)];
    const [on] = this.datapath.stored([branch.condition]);
    return next.map((arm, index) => {
      const { step, after } = this.skipIdleSteps(arm, state);
      const row = steps[step].kind === 'work' ? this.doing(state, step) : { from: state, to: step, after };
      return { ...row, test: { on, value: 1 - index } };
    });
  }

  private doing(from: number, work: number): Row {
    const { step, after } = this.skipIdleSteps(this.problem.steps[work].next[0], work);
    return { from, to: step, work, after };
  }

  /** A step whose copies all stay in their registers takes no cycle, unless it is all that a loop has. */
  private skipIdleSteps(first: number, before: number): { step: number; after: number } {
    const { steps } = this.problem;
    const skipped = new Set<number>();
    let [step, after] = [first, before];
    const isIdle = (index: number): boolean =>
      steps[index].kind === 'work' &&
      steps[index].running.length === 0 &&
      this.datapath.settings[index].size === 0;
    while (isIdle(step) && !skipped.has(step)) {
      skipped.add(step);
      [step, after] = [steps[step].next[0], step];
    }
    return { step, after };
  }

  /**
   * X, but 0 for the enables of RAMs, and for the loads of registers behind a multicycle unit, which must
   * never take an unsettled result.
   */
  private defaultSettings(): number[] {
    const { elements, controls } = this.datapath;
    const isSlow = (element: Element): boolean => element.kind === 'unit' && element.cycles !== undefined;
    const anySlow = elements.some(isSlow);
    const mustRest = (element: Element): boolean =>
      element.kind === 'register'
        ? anySlow && coneOf(this.datapath, element.inputs[0]).some((source) => isSlow(elements[source]))
        : element.kind === 'memory';
    const defaults = repeat(DONT_CARE, controls.length);
    for (const control of elements.filter(mustRest).flatMap(controlsOf)) defaults[control] = 0;
    return defaults;
  }

  private settingsOf({ from, work, after }: Row, defaults: readonly number[]): number[] {
    const { elements, settings } = this.datapath;
    const values = defaults.with(DONE, +(from === this.finish));
    for (const register of this.occupied[after]) values[controlOf(elements[register])!] = 0;
    for (const [control, value] of work === undefined ? [] : settings[work]) values[control] = value;
    return values;
  }

  private statusTap(bit: Wire): Tap {
    const { name, width } = this.datapath.elements[sourceOf(bit)];
    return {
      name: this.datapath.names.claim(width === 1 ? `${name}_set` : `${name}_bit${bitOf(bit)}`),
      wiring: [bit],
    };
  }

  /** States are named after the C line that they test or carry out. */
  private stateNames(states: readonly number[]): string[] {
    const pool = new NamePool();
    const names = new Map([
      [IDLE, 'idle'],
      [this.finish, 'finish'],
    ]);
    return range(states.length).map((index) =>
      cached(names, states[index], () => {
        const { branch, running, finishing, copies } = this.problem.steps[states[index]];
        const at = branch?.at ?? running[0]?.at ?? finishing[0]?.at ?? copies[0]?.phi.at;
        return pool.claim(at ? `${branch ? 'test' : 'line'}${at.line}` : 'wait');
      }),
    );
  }
}
