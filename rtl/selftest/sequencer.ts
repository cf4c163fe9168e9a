import { bitsFor } from '../../support/bits.ts';
import { bestBy, range } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';
import {
  and,
  concat,
  constant,
  type WordExpression,
  increment,
  LOW,
  type Net,
  not,
  or,
  slice,
  xor,
} from '../circuit/circuit.ts';
import { type Lfsr, LFSR_WIDTHS, lfsrOf, nextState, polynomialText, shifted } from './lfsr.ts';
import type { NetMaker } from './nets.ts';
import type { SelfTestPlan } from './plan.ts';

/** Without a ROM, a phase ends at random, in one cycle of 2 ** PHASE_RARITY. */
const PHASE_RARITY = 5;

export type SequencerTiming = Pick<SelfTestPlan, 'cycles' | 'generatorWidth' | 'reseeds'> & {
  readonly flushCycles: number;
  readonly phaseCount: number;
  readonly romSteps?: number;
  /** Whether `last` comes straight from a register, as an asynchronous reset needs. */
  readonly isLastStored?: boolean;
};

/** The PRPG's state in each cycle, up to the one in which the signature is compared. */
function generatorStates({
  cycles,
  generatorWidth,
  reseeds,
}: Pick<SequencerTiming, 'cycles' | 'generatorWidth' | 'reseeds'>): number[] {
  const lfsr = lfsrOf(generatorWidth);
  const states = [0];
  for (const cycle of range(cycles)) {
    const flips = reseeds.reduce(
      (mask, reseed) => mask ^ (reseed.cycle === cycle ? 1 << reseed.stage : 0),
      0,
    );
    // Stage 0 stays low in the first cycle.
    states.push((nextState(lfsr, states[cycle]) ^ (2 ** lfsr.width - 1) ^ flips ^ +(cycle === 0)) >>> 0);
  }
  return states;
}

/** Whether no state of the PRPG comes twice in the test. That must hold, as the PRPG is also the timer. */
export function canTellTime(timing: Pick<SequencerTiming, 'cycles' | 'generatorWidth' | 'reseeds'>): boolean {
  return new Set(generatorStates(timing)).size > timing.cycles;
}

/** The plan with a PRPG that is wide enough for its cycles. A change of width drops the reseeds. */
export function withRoomFor(plan: SelfTestPlan): SelfTestPlan {
  const kept = { ...plan, reseeds: plan.reseeds.filter(({ cycle }) => cycle < plan.cycles) };
  const wider = LFSR_WIDTHS.filter((width) => width >= plan.generatorWidth);
  return [kept, ...wider.map((generatorWidth) => ({ ...plan, generatorWidth, reseeds: [] }))].find(
    canTellTime,
  )!;
}

/**
 * The sequencer of the BIST controller: the PRPG, and the logic that starts, times and ends the test. Cycles count from the first in
 * which `testing` is high and both reset and `done` are low. The design is flushed, then runs, and in cycle `cycles`
 * the signature is compared.
 */
export class Sequencer {
  /** The PRPG. It is 0 while the BIST is idle, so the logic that it drives needs no gating. */
  readonly prpg: Net;
  /** High from the second cycle of a test. */
  readonly started: Net;
  /** High after the flush, while the MISR takes responses. */
  readonly running: Net;
  /** High in the cycle of the comparison. */
  readonly last: Net;
  readonly done: Net;
  /** High while `testing` is high and `running` is low. */
  readonly holding: Net;
  /** High from the start of a test until the design is as after reset. */
  readonly isolating: Net;
  /** Whether the design must be reset: by the reset port, or by `restoring`. */
  readonly resetting: WordExpression;
  /** Whether the BIST resets the design: during the flush, and once the test has ended or been aborted. */
  readonly restoring: WordExpression;
  /** High in the first cycle after `testing` has fallen in the middle of a test. */
  readonly aborting: WordExpression;
  /** BIST idle: high unless the test goes on in the next cycle. */
  readonly idle: Net;
  /** High while the last verdict is kept: until a reset, or a rise of `testing`. */
  readonly keeping: Net;
  readonly wasTesting: Net;
  readonly step?: Net;
  readonly phase?: Net;
  private readonly nets: NetMaker;
  private readonly states: number[];

  /** `reset` is the synchronous one. */
  constructor(nets: NetMaker, timing: SequencerTiming, reset: WordExpression, testing: WordExpression) {
    const lfsr = lfsrOf(timing.generatorWidth);
    this.nets = nets;
    this.states = generatorStates(timing);
    const bit = (name: string, note?: string): Net => nets.register('protocol', name, 1, note);
    const about = `The pattern generator (PRPG): ${polynomialText(lfsr)}, with inverting stages. It is 0 while the BIST is idle.`;
    this.prpg = nets.register('lfsr', 'prpg', lfsr.width, about);
    const started = bit('started', 'High from the second cycle of a test.');
    this.started = started;
    this.running = bit('running', 'High after the flush, while the signature is open.');
    this.wasTesting = bit('was_testing', 'A verdict stands until the next reset or the next rise of test.');
    this.keeping = nets.wire('protocol', 'keeping', and(not(reset), or(this.wasTesting, not(testing))));
    this.done = nets.portRegister('protocol', 'test_done', 1);
    const clockNote = 'The generator tells the time.';
    this.last = timing.isLastStored
      ? nets.register('comparison', 'last', 1, clockNote)
      : nets.wire('comparison', 'last', this.firstAt(timing.cycles), clockNote);
    this.holding = nets.wire('protocol', 'holding', and(testing, not(this.running)));
    this.isolating = nets.wire('protocol', 'isolating', or(testing, started));
    const idle = nets.wire('protocol', 'idle', or(reset, not(testing), this.done, this.last));
    const flushed = this.firstAt(Math.min(timing.cycles, timing.flushCycles - 1));
    this.idle = idle;
    this.restoring = and(this.isolating, or(idle, not(this.running)));
    this.resetting = or(reset, this.restoring);
    this.aborting = and(started, not(testing));
    // Stage 0 waits for `started`, so that a fault which holds that high shows in the signature.
    this.prpg.value = and(
      not(this.nextPattern(lfsr, timing)),
      not(idle),
      concat([started, not(constant(0, lfsr.width - 1))]),
    );
    started.value = not(idle);
    if (timing.isLastStored) this.last.value = and(this.firstAt(timing.cycles - 1), not(idle));
    this.running.value = and(not(idle), or(this.running, flushed));
    this.wasTesting.value = testing;
    this.done.value = and(this.keeping, or(this.done, this.last));
    const counters = this.counters(timing);
    this.step = counters.step;
    this.phase = counters.phase;
  }

  /** The AND of `count` stages of the PRPG, which `salt` picks. */
  stages(count: number, salt: number): WordExpression {
    const order = new Random(salt).shuffled(range(this.prpg.width));
    return and(...order.slice(0, count).map((stage) => slice(this.prpg, stage)));
  }

  private nextPattern(lfsr: Lfsr, { reseeds }: SequencerTiming): WordExpression {
    const jumps = reseeds.map(({ cycle, stage }) => {
      const others = this.states.filter((_, other) => other !== cycle);
      const now = this.nets.wire(
        'lfsr',
        'reseed',
        this.decoder(this.states[cycle], others),
        `High in cycle ${cycle} alone.`,
      );
      return concat([constant(0, stage), now, constant(0, lfsr.width - stage - 1)]);
    });
    return xor(shifted(lfsr, this.prpg), ...jumps);
  }

  private firstAt(cycle: number): WordExpression {
    return this.decoder(this.states[cycle], this.states.slice(0, cycle));
  }

  /** An AND of few PRPG stages that is high in `state`, and low in all the `others`. */
  private decoder(state: number, others: readonly number[]): WordExpression {
    const chosen: number[] = [];
    for (let alike = others; alike.length > 0;) {
      const sharing = range(this.prpg.width).map((stage) =>
        alike.filter((other) => !(((other ^ state) >>> stage) & 1)),
      );
      const stage = bestBy(range(this.prpg.width), (own) => -sharing[own].length);
      if (sharing[stage].length === alike.length) throw new Error('the generator repeats a state');
      chosen.push(stage);
      alike = sharing[stage];
    }
    const literal = (stage: number): WordExpression =>
      (state >>> stage) & 1 ? slice(this.prpg, stage) : not(slice(this.prpg, stage));
    return and(...chosen.sort((a, b) => b - a).map(literal));
  }

  private counters({ romSteps, phaseCount }: SequencerTiming): { step?: Net; phase?: Net } {
    const counter = (name: string, count: number, note: string, carry?: WordExpression, wraps = LOW): Net => {
      const net = this.nets.register('counters', name, bitsFor(count), note);
      net.value = and(increment(net, carry), and(this.running, not(wraps)));
      return net;
    };
    let step: Net | undefined;
    let ends = this.stages(PHASE_RARITY, 0);
    if (romSteps) {
      const wraps = this.nets.wire('counters', 'wraps', LOW);
      const counted = counter('step', romSteps, 'The place in the status sequence.', undefined, wraps);
      // A counter that runs up from 0 first has all the 1 bits of a value when it reaches that value.
      wraps.value = and(
        ...range(counted.width).flatMap((bit) => (((romSteps - 1) >> bit) & 1 ? slice(counted, bit) : [])),
      );
      step = counted;
      ends = wraps;
    }
    return {
      step,
      phase:
        phaseCount > 1
          ? counter('phase', phaseCount, 'Weights and control points change with the phase.', ends)
          : undefined,
    };
  }
}
