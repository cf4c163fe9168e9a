import { originOfFault } from '../../gates/faults/faults.ts';
import type { Word } from '../../gates/netlist/logic.ts';
import { toNetlist } from '../../gates/netlist/mapping.ts';
import { type Literal, not, TRUE } from '../../gates/netlist/nodes.ts';
import {
  type Drive,
  type Estimate,
  RUNS,
  type Stream,
  Tracer,
  VARIANTS,
} from '../../gates/simulate/tracer.ts';
import { bitsOf } from '../../support/bits.ts';
import { cached, groupBy, indexMap, range, unique } from '../../support/collections.ts';
import { concat, type WordExpression, HIGH } from '../circuit/circuit.ts';
import { controlTables, type DontCare, type TableRow } from '../design/control-table.ts';
import { controllerInputs, dataInputs, type ControlWords } from '../design/design.ts';
import { isEqual } from '../lower/arithmetic.ts';
import { stateCode, stateName } from '../lower/controller.ts';
import { Core, probeKey } from '../selftest/core.ts';
import type { CoreUnderTest } from '../selftest/core-under-test.ts';
import { CoreLogic } from '../selftest/lower.ts';
import {
  ACTIONS,
  type ControlPoint,
  isTestOrigin,
  originOf,
  type Probe,
  type ControlSite,
  siteKey,
} from '../selftest/plan.ts';
import { Streams } from './streams.ts';
import type { Choice } from './trial.ts';
import { filled } from '../selftest/core-under-test.ts';

/** What choices may differ in, beyond what the self-test logic drives into the ports. */
export interface SearchScope {
  /** Each covers every bit that a control point on it may have. */
  readonly sites: readonly ControlSite[];
  readonly dontCares: readonly DontCare[];
  readonly probes: readonly Probe[];
}

/** By the literal of the first input that they drive. */
type Inputs = Map<Literal, readonly Stream[]>;

const ORIGIN = originOf('controlPoints');

/**
 * An accelerator that traces 128 choices at once. It is the core with a control point at every site of a scope, and
 * with an input that inverts each control bit of the scope's don't-cares. A choice is then only a stimulus. The estimates
 * are of the design's own gates.
 */
export class LaneModel {
  /** The gate evaluations of one call. */
  readonly work: number;
  private readonly subject: CoreUnderTest;
  private readonly base: ControlWords;
  private readonly core: Core;
  private readonly lowering: CoreLogic;
  private readonly sites: ReadonlyMap<string, ControlSite>;
  private readonly flips = new Map<DontCare, Word>();
  /** For each condition, an input for each action. */
  private readonly masks: Word[];
  private readonly inputOf: ReadonlyMap<Literal, number>;
  private readonly tracer: Tracer;
  private readonly streams = new Map<string, Streams>();
  private readonly rows: Map<number, TableRow[]>;
  private conditions: Word = [];

  constructor(subject: CoreUnderTest, settings: ControlWords, scope: SearchScope, cycles: number) {
    this.subject = subject;
    this.base = settings;
    this.rows = groupBy(controlTables(subject.design).main.rows, ({ transition }) => transition);
    this.sites = new Map(scope.sites.map((site) => [siteKey(site), site]));
    this.core = new Core(
      filled(subject, settings),
      { points: scope.sites, probes: scope.probes },
      { anyFill: true },
    );
    const dontCaresOf = groupBy(scope.dontCares, ({ control }) => subject.design.controls[control].name);
    this.lowering = new CoreLogic(this.core, (name, word) =>
      this.refilled(word, dontCaresOf.get(name) ?? []),
    );
    const { gates } = this.lowering;
    this.lowering.addTestInputs();
    this.masks = subject.design.controller.conditions.map(() => this.freshInputs(ACTIONS.length));
    gates.build((status) => this.conditionsOf(status));
    const netlist = toNetlist(gates.logic, 'model', this.lowering.bitsAt(this.core.observed));
    this.inputOf = indexMap(
      gates.logic.nodes.flatMap(({ kind }, node) => (kind === 'input' ? 2 * node : [])),
    );
    this.tracer = new Tracer(netlist, cycles, (fault) => !isTestOrigin(originOfFault(netlist, fault)));
    this.tracer.valid.fill(0xff, VARIANTS * subject.flush.cycles);
    this.work = this.tracer.work;
  }

  /** The fewer things the others change of the first choice, the faster. `unobserved` takes probes from a choice. */
  estimate(choices: readonly Choice[], unobserved?: (choice: Choice) => readonly Probe[]): Estimate[] {
    const masks = this.tracer.outputMasks.fill(0xff);
    choices.forEach((choice, lane) => {
      for (const probe of unobserved?.(choice) ?? []) {
        const output = this.core.observed.findIndex((own) => probeKey(own) === probeKey(probe));
        masks[VARIANTS * output + Math.floor(lane / RUNS)] &= ~(1 << (lane % RUNS));
      }
    });
    const [first, ...others] = choices.map((choice) => this.inputsOf(choice));
    const drives = (literal: Literal, streams: readonly Stream[] = [], lane?: number): Drive[] =>
      streams.map((stream, bit) => ({ input: this.inputOf.get(literal)! + bit, stream, lane }));
    const changes = others.flatMap((inputs, index) =>
      unique([...first.keys(), ...inputs.keys()])
        .filter((literal) => first.get(literal) !== inputs.get(literal))
        .flatMap((literal) => [first, inputs].flatMap((own) => drives(literal, own.get(literal), index + 1))),
    );
    const common = [...first].flatMap(([literal, streams]) => drives(literal, streams));
    return this.tracer.traceLanes([...common, ...changes]).slice(0, choices.length);
  }

  private freshInputs(count: number): Word {
    const { logic } = this.lowering.gates;
    logic.origin = ORIGIN;
    return range(count).map(() => logic.input(`choice${logic.nodes.length}`));
  }

  private conditionsOf(status: Word): Word {
    const { logic } = this.lowering.gates;
    const sources = [...controllerInputs(this.subject.design).map(() => TRUE), ...status];
    logic.origin = ORIGIN;
    this.conditions = this.masks.map(([clear, set, invert], i) =>
      logic.xor(logic.or(logic.and(sources[i], not(clear)), set), invert),
    );
    return this.conditions;
  }

  private refilled(word: Word, dontCares: readonly DontCare[]): Word {
    const { logic } = this.lowering.gates;
    for (const dontCare of dontCares) this.flips.set(dontCare, this.freshInputs(word.length));
    const taken = dontCares.map(({ transitions }) => this.isTaken(transitions[0]));
    return word.map((bit, index) =>
      logic.xor(
        bit,
        logic.any(dontCares.map((dontCare, i) => logic.and(taken[i], this.flips.get(dontCare)![index]))),
      ),
    );
  }

  private isTaken(transition: number): Literal {
    const { design } = this.subject;
    const { gates } = this.lowering;
    const state = gates.read(stateName(design));
    const rows = this.rows.get(transition) ?? [];
    const cubes = rows.map(({ state: from, when }) =>
      gates.logic.and(
        isEqual(gates.logic, state, bitsOf(BigInt(stateCode(design, from)), state.length)),
        ...this.conditions.flatMap((literal, i) => (when[i] === '-' ? [] : literal ^ +(when[i] === '0'))),
      ),
    );
    return gates.logic.any(cubes);
  }

  private inputsOf({ plan, settings }: Choice): Inputs {
    const { design } = this.subject;
    const { gates, testInputs } = this.lowering;
    const key = JSON.stringify([plan.generatorWidth, plan.seed, plan.reseeds]);
    const streams = cached(this.streams, key, () => new Streams(this.subject, plan, this.tracer.cycles));
    const { stimulus } = streams;
    const inputs: Inputs = new Map([
      [
        gates.resets[0],
        streams.of(`reset ${JSON.stringify(plan.resets)}`, () => stimulus.reset(plan.resets)),
      ],
    ]);
    if (this.core.flush) {
      inputs.set(
        testInputs.get(this.core.flush)![0],
        streams.of('flush', () => stimulus.flushing),
      );
    }
    dataInputs(design).forEach(({ name }, port) => {
      const weights = plan.phases.map((own) => own[port]);
      inputs.set(
        gates.driven.get(name)![0],
        streams.of(`data ${port} ${weights}`, () => stimulus.data(port, weights)),
      );
    });
    design.controller.conditions.forEach((_, index) => {
      if (!plan.replay) return;
      const masks = (): WordExpression =>
        concat(ACTIONS.map((action) => stimulus.condition(index, plan)[action]));
      inputs.set(this.masks[index][0], streams.of(`rom ${index} ${plan.replay.realIn}`, masks));
    });
    for (const point of plan.points) {
      inputs.set(
        this.inputAt(point),
        streams.of(keyOf(point), () => stimulus.mask(point)),
      );
    }
    for (const [{ control, transitions }, flips] of this.flips) {
      const changed = settings[transitions[0]][control] ^ this.base[transitions[0]][control];
      flips.forEach(
        (flip, bit) =>
          (changed >> bit) & 1 &&
          inputs.set(
            flip,
            streams.of('high', () => HIGH),
          ),
      );
    }
    return inputs;
  }

  private inputAt(point: ControlSite): Literal {
    const condition = this.subject.design.controller.conditions.indexOf(point.signal);
    if (condition >= 0) return this.masks[condition][ACTIONS.indexOf(point.action)];
    const key = siteKey(point);
    return this.lowering.testInputs.get(this.core.pointInputs.get(key)!)![
      point.low - this.sites.get(key)!.low
    ];
  }
}

function keyOf({ signal, action, width, pulse }: ControlPoint): string {
  return `${signal} ${action} ${width} ${pulse.rarity} ${pulse.salt} ${pulse.restsIn} ${pulse.isRegistered}`;
}
