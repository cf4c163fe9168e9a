import { type Net, or, type WordExpression } from '../circuit/circuit.ts';
import { buildAnalyser } from './analyser.ts';
import type { NetMaker } from './nets.ts';
import type { SelfTestPlan } from './plan.ts';
import { RegisterBlock } from './register-block.ts';
import { Sequencer } from './sequencer.ts';
import { BistStimulus, type Stage, timingOf } from './stimulus.ts';

/** The signals that start a test. `reset` is the synchronous one. */
export interface Request {
  readonly reset: WordExpression;
  readonly test: WordExpression;
  /** Whether software can start it too, through a register block. */
  readonly hasBus: boolean;
}

/** What a controller shows to the chip. */
export interface Verdict {
  readonly done: Net;
  readonly pass: Net;
  readonly misr: Net;
  /** The ports of the register block. */
  readonly bus: { readonly inputs: Net[]; readonly outputs: Net[] };
}

/** The generator, the compactor and the protocol of a self-test. Of the circuit that it tests, it knows only a `Stage`. */
export class BistController {
  /** High while a test is asked for. */
  readonly testing: WordExpression;
  readonly sequencer: Sequencer;
  readonly stimulus: BistStimulus;
  private readonly nets: NetMaker;
  private readonly reset: WordExpression;
  private readonly cycles: number;
  private readonly block?: RegisterBlock;

  constructor(nets: NetMaker, stage: Stage, plan: SelfTestPlan, { reset, test, hasBus }: Request) {
    this.nets = nets;
    this.reset = reset;
    this.cycles = plan.cycles;
    this.block = hasBus ? new RegisterBlock(nets) : undefined;
    this.testing = this.block ? nets.wire('registerBlock', 'testing', or(test, this.block.start)) : test;
    this.sequencer = new Sequencer(nets, timingOf(stage, plan), reset, this.testing);
    this.stimulus = new BistStimulus(nets, stage, this.sequencer, plan);
  }

  /** Builds the logic that compacts the responses, and compares the result with the expected signature. */
  judge(responses: Net, signature: bigint): Verdict {
    const { nets, sequencer, block, reset, testing, cycles } = this;
    const { misr, pass } = buildAnalyser(nets, sequencer, responses, { signature, error: block?.forceFail });
    const outputs = block?.connect(sequencer, { reset, testing, misr, pass, signature, cycles }) ?? [];
    return { done: sequencer.done, pass, misr, bus: { inputs: Object.values(block?.inputs ?? {}), outputs } };
  }
}
