import { Logic } from '../../gates/netlist/logic.ts';
import { toNetlist } from '../../gates/netlist/mapping.ts';
import { blankPatterns, rowOf } from '../../gates/patterns/patterns.ts';
import { simulate } from '../../gates/simulate/sequential.ts';
import type { Stream } from '../../gates/simulate/tracer.ts';
import { cached, range } from '../../support/collections.ts';
import { NamePool } from '../../support/names.ts';
import { type WordExpression, HIGH, LOW, type Net } from '../circuit/circuit.ts';
import { type Algebra, CircuitLogic, evaluate, streamAlgebra } from '../circuit/evaluate.ts';
import type { CoreUnderTest } from '../selftest/core-under-test.ts';
import { NetMaker } from '../selftest/nets.ts';
import type { SelfTestPlan } from '../selftest/plan.ts';
import { Sequencer } from '../selftest/sequencer.ts';
import { BistStimulus, stageOf, timingOf } from '../selftest/stimulus.ts';

/** The sequencer of a plan, simulated once, so that whatever is made of its registers is known for every cycle. */
export class Streams {
  readonly stimulus: BistStimulus;
  private readonly algebra: Algebra<Stream>;
  private readonly words = new Map<Net, readonly Stream[]>();
  private readonly known = new Map<string, readonly Stream[]>();

  constructor(subject: CoreUnderTest, plan: SelfTestPlan, cycles: number) {
    const stage = stageOf(subject);
    const nets = new NetMaker(new NamePool());
    const sequencer = new Sequencer(nets, timingOf(stage, plan), { reset: LOW, testing: HIGH });
    this.stimulus = new BistStimulus(nets, stage, sequencer, plan);
    this.algebra = streamAlgebra(cycles);
    this.simulate(
      nets.made.filter(({ kind }) => kind === 'register'),
      cycles,
    );
  }

  /** Expressions under the same key must be the same. */
  of(key: string, expression: () => WordExpression): readonly Stream[] {
    return cached(this.known, key, () => this.evaluated(expression()));
  }

  private evaluated(expression: WordExpression): readonly Stream[] {
    return evaluate(expression, this.algebra, (net) =>
      cached(this.words, net, () => {
        const value = this.evaluated(net.value!);
        return net.kind === 'register' ? value.map((stream) => this.delayed(stream)) : value;
      }),
    );
  }

  private delayed(stream: Stream): Stream {
    const later = stream.map((word, index) => (word << 1) | (index > 0 ? stream[index - 1] >>> 31 : 0));
    return this.algebra.and([later, this.algebra.constant(1)]);
  }

  private simulate(registers: readonly Net[], cycles: number): void {
    const logic = new Logic();
    const circuit = new CircuitLogic(logic, () => []);
    const outputs = registers.flatMap((net) => circuit.lower(net));
    circuit.connectRegisters(registers);
    const values = simulate(toNetlist(logic, 'sequencer', outputs), blankPatterns(0, cycles), '0');
    const streams = outputs.map(() => new Int32Array(Math.ceil(cycles / 32)));
    for (const cycle of range(cycles)) {
      rowOf(values, cycle).forEach((value, output) => (streams[output][cycle >> 5] |= value << cycle));
    }
    for (const net of registers) this.words.set(net, streams.splice(0, net.width));
  }
}
